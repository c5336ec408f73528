"""Plants, the oracle filter, the in-process closed loop, and campaigns."""
