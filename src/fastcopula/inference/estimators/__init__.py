"""One estimator for each kind of family."""
