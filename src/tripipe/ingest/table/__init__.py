"""Step 3: how a table is written, what its columns mean, and the labels in its rows."""
