"""Mistakes of biology in a model of any number of variables and populations."""
