"""Chooses the number of factors and their sparsity."""
