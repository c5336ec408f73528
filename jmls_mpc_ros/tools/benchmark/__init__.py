"""Step time beside the plain method."""
