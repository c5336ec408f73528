"""Flies the defaults of a linear plant on random plants, beside the plain method."""
