"""Paths, velocities and obstacles. `navigator.py` is the way in."""
