"""Step 5: sort the edges, merge their repeats, and write the store."""
