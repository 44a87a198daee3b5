"""The engine for a chain of biomass compartments on one resource."""
