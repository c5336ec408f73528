"""Recording, reading and replaying logs, without ROS."""
