"""The individual, and how its life makes the equilibrium."""
