"""Which pairs are still to count, who counts them next, and the file that remembers it."""
