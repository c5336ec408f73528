"""A chaser near a target in orbit."""
