"""Cases for `make test-long`. Each is one more of a kind that `make test` has."""

import pytest


def long(*values):
    return pytest.param(*values, marks=pytest.mark.long)
