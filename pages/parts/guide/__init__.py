"""The guided path, "Test a rezoning": a module for each step. Its thinking is in spatialcore.guided."""
