"""Recorded flights through the estimator and controller, without ROS."""
