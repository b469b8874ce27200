"""Raw files to a store, in steps: bytes, text, rows, labels, sorted edges, the store."""
