"""How far a fit can be trusted: standard errors and warnings."""
