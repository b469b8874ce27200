"""Count a plan a group at a time: mark one list in a table, and probe it with the others."""
