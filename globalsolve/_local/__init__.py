"""Local solutions: the adapter from a model to `perturb`."""
