"""A safety filter with a proof, for a linear plant. docs/guarantee.md has the theorem."""
