"""Requests and results, as the library and the service exchange them."""
