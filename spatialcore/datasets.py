"""The samples, by name."""
