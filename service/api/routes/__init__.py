"""The HTTP routes: a few lines each, over plain functions."""
