"""What every solver shares: errors, progress, Cholesky, compiled kernels and the solver process."""
