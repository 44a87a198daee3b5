"""What analyses and engines share: results, protocols, compilation and threads."""
