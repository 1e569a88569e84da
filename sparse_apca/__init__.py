"""Sparse Asymptotic PCA: on which dates did the whole panel move?"""
