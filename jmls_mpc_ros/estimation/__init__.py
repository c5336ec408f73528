"""Interacting multiple model filters."""
