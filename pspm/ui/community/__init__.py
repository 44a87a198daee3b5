"""What the pages need for models of format 2, which may have any number of species."""
