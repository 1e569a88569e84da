"""The HTTP API. A topic has `routes`, the `tasks` that they run in the pool of parsers, and `views` for its answers."""
