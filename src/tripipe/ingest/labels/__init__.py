"""Step 4: labels as integers or text, their numbers, and their order."""
