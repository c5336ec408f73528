"""Plants, the oracle filter, and the in-process closed loop."""
