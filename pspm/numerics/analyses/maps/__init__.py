"""Where stability changes, along one parameter or over two."""
