"""The processes that read and render for the API."""
