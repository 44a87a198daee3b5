"""Variables and pulsed populations, as the finite set of ODEs that they are."""
