"""The land-shares model: its data, its latent field and how a cell divides its land."""
