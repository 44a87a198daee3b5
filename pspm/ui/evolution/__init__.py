"""What the Evolution page and the lessons need for traits and mutants."""
