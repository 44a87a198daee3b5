"""Adaptive dynamics: a rare mutant is the same life with other values, among the residents."""
