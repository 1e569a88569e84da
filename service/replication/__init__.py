"""Reruns the paper's simulations, and sets our figures beside the printed ones."""
