"""Which nodes run, and starting them with or without `ros2 launch`."""
