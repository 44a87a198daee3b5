"""A lab's counts, and the values with which a model comes closest to them."""
