"""What it takes to work with PX4, free of ROS: frames, motors, and the hand-over."""
