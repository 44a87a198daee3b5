"""Results in, plotly figures out. Importing this gives each kind of result its `.figure()`."""

from pspm.figures import diagram, drawers, individual, lives

__all__ = ["diagram", "drawers", "individual", "lives"]
