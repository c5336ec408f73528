"""What differs from one vehicle to the next."""
