"""Runs: the choice of a step, its error, and a check of the outcome against the roots."""
