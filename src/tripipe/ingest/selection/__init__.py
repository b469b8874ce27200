"""Step 4: the one path after every reader. Filters, weights, directions and missing labels."""
