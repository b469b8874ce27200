"""Further columns of the tables. Each of `choices.EXTRAS` is a file here, with a MEASURE."""
