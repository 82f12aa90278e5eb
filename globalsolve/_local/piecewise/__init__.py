"""The piecewise-linear solution of Guerrieri and Iacoviello (2015)."""
