"""Numerical building blocks: the tape, splines, polynomials, quadrature and chains."""
