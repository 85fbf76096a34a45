"""What each model says: expected outcomes, their derivatives, and draws of outcome maps."""
