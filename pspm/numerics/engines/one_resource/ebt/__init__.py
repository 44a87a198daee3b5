"""The escalator boxcar train, which simulates size models."""
