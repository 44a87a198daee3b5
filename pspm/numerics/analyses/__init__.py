"""What users ask. An analysis knows the protocols in `core`, and no particular engine."""
