"""A multirotor, from its physical parameters."""
