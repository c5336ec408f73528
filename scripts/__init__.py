"""Tools for working on the package. They are run from a checkout, and are not installed."""
