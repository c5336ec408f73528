"""The true vehicle of a simulation: its rigid body, landing gear, sensors and disturbances."""
