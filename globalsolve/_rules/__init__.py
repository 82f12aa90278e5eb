"""Decision rules: what every method returns, and how they are simulated and checked."""
