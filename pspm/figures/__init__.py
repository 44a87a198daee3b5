"""Results in, plotly figures out. Importing this gives each kind of result its `.figure()`."""

from pspm.figures import cloud, counts, diagram, drawers, evolution, individual, lives, mutants

__all__ = ["cloud", "counts", "diagram", "drawers", "evolution", "individual", "lives", "mutants"]
