"""The escalator boxcar train for any number of variables, populations and states."""
