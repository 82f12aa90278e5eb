"""The model: its equations, steady state and recursive form."""
