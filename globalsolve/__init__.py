"""Global solutions of DSGE models, from Dynare files."""
