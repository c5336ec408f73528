"""Reading a flight from a PX4 ULog."""
