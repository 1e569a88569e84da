"""Finds the table in a grid, and what its rows and columns are for."""
