"""The ``pspm`` command."""

from pspm.cli.program import main

__all__ = ["main"]
