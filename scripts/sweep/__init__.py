"""Tries to break the guarantee, on random systems."""
