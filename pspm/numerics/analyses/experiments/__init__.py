"""Runs with events: whom they reach, what they do, when, and the run that results."""
