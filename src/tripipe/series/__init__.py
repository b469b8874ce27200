"""A row of figures for each period or value of a column, from one reading of the input."""
