"""The families of functions that are fitted: splines and polynomials."""
