"""Jump linear systems, safe sets, and the vehicles that produce them."""
