"""The Zoning page: rules, what stands, what is excluded, and the capacity that results."""
