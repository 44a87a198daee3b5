"""Period maps of any system, with populations and without, and who can invade a cycle."""
