"""Results in, plotly figures out. Importing this gives each kind of result its `.figure()`."""

from pspm.figures import drawers, individual

__all__ = ["drawers", "individual"]
