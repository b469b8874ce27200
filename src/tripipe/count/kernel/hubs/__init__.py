"""Count with the longest rows as bits."""
