"""The engine for one size-structured consumer on one resource."""
