"""Talks to a running service. `transport` knows HTTP, and each other module one kind of resource."""
