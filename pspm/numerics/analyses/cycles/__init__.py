"""Branches of periodic orbits, and where a stable one coexists with the equilibrium."""
