"""Raw files to a store. The folders are the steps: sources, formats, table, labels, edges."""
