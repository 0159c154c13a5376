"""What the optimisers compute with: kernels, solvers and the scaling of features."""
