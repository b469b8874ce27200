"""Delimited text to the labels of its rows."""
