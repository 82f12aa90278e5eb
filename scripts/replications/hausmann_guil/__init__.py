"""The parts of `replicate_hausmann_guil.py`, one for each model."""
