"""Small computations that show how the methods work, for the lessons."""
