"""Typed columns: numbers, moments, booleans and text, with missing cells, whatever holds them."""
