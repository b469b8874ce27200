"""One file for each format. A reader takes a stream or a text, and yields blocks of labels."""
