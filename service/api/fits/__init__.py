"""/v1/fits."""
