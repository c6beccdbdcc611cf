"""Input checks, the choice of kernels, the thread pool and random streams."""
