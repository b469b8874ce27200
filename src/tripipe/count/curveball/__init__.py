"""Uniform random graphs with the degrees of a given one, by Curveball trades."""
