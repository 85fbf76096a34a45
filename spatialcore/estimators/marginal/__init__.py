"""What pml, smirnov, linearized and gmm share: they use each unit's own probabilities and nothing joint."""
