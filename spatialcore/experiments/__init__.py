"""Many fits: sweeps, validation and Monte Carlo studies, on local workers or Dask."""
