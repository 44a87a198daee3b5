"""Stroboscopic maps, for models whose forcing and pulses repeat."""
