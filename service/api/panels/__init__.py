"""/v1/panels."""
