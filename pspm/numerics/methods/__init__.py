"""Mathematics with no biology."""
