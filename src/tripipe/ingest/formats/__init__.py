"""Step 2: one file for each format. A reader yields blocks of labels, or hands on a table."""
