"""The ways in: HTTP, files and the command line."""
