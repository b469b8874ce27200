"""The command line. A command parses, calls the public functions and prints."""
