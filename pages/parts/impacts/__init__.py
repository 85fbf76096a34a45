"""The parts of the Impacts page."""
