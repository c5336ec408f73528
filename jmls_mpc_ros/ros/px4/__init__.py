"""The PX4 nodes. Only these need px4_msgs."""
