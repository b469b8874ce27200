"""The one decision on what a table means, for text, Parquet, arrays and data frames alike.

Start with `rules.py`. `decide.decide` puts its questions to a sample of cells, and gives a layout
or refuses. It depends on nothing but the sample and the options, so every rank comes to the same.
"""
