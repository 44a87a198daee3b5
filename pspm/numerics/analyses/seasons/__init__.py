"""Orbits that repeat with the seasons: at one point, along a parameter, and over two."""
