"""What is asked of a fit: impacts, scenarios, diagnostics, comparison and simulation."""
