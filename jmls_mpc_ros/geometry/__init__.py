"""Point clouds, the free regions between their points, and paths. It knows no vehicle."""
