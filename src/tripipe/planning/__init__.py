"""What to ask the scheduler for: samples of the input and of its tasks, a layout, and a script."""
