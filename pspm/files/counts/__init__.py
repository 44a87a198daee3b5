"""From a file of counts to `Observations`: its sheets, their tables, cells, and arrangement."""
