"""Timings and Monte Carlo studies: `python -m benchmarks` lists them."""
