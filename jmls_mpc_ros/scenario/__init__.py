"""Scenario files: reading, checking, and building the objects that they describe."""
