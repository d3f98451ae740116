"""What is made of runs: bounds, comparisons, sweeps, saved runs and their figures."""
