"""Results in, plotly figures out. Importing this gives each kind of result its `.figure()`."""

from pspm.figures import cloud, counts, diagram, drawers, individual, lives

__all__ = ["cloud", "counts", "diagram", "drawers", "individual", "lives"]
