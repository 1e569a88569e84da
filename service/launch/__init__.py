"""Starts the API, the workers and Redis."""
