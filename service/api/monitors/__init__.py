"""/v1/monitors."""
