"""Panels and results in a directory or a bucket."""
