"""What flies, without ROS: the estimator, the controller, and their topics."""
