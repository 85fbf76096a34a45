"""The estimators of the land-shares model."""
