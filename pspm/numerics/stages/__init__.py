"""Equilibria, roots and runs of stage models."""
