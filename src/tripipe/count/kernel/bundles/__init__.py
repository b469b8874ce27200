"""Count like lists 32 at a time, and put lists in an order that makes them alike."""
