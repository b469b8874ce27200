"""What is to be counted: a batch of lists, the index of the rows, and the plan of their pairs."""
