"""What every layer needs: errors, limits, settings, progress and labels."""
