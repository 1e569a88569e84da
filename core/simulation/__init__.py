"""Simulated panels, and the Monte Carlo experiments that are run on them."""
