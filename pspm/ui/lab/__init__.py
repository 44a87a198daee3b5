"""The Lab page: events, a visitor's counts, fits, and spreads of the parameters."""
