"""When a flight ends, how the vehicle comes down, and whether it is on the ground."""
