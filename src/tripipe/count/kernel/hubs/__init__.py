"""Count the total with the longest rows as bits."""
