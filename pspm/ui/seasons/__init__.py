"""What the pages show of a model with forcing or pulses."""
