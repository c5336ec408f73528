"""What runs on the ground. No flight node imports from here."""
