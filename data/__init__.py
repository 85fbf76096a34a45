"""The samples, and how the simulated ones are made."""
