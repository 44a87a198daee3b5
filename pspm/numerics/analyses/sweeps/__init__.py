"""The attractors that runs reach, along one parameter or over two."""
