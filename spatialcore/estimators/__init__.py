"""One estimation method a file; each has `estimate(problem, progress)`."""
