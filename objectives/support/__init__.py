"""General tools for the other packages: arrays, kernels, threads, limits, errors and safe writing."""
