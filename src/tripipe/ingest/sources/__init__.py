"""Step 1: from the paths that the user names to bytes, and to blocks of lines."""
