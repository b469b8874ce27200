"""Store and partition to answers. Each of the paper's algorithms is in a file of its name."""
