"""The keys of scenario and suite files that every vehicle shares, and checks on their values."""
