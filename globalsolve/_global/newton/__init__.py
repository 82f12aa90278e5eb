"""The safeguarded Newton method. It knows no clock and no strategy."""
