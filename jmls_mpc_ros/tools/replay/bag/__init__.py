"""Reading a flight from a ROS 2 bag."""
