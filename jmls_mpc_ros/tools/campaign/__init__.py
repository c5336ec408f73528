"""Many seeded trials of one scenario, in process and without ROS."""
