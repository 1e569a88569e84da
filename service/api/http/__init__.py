"""What every route shares: bodies, queries, answers, errors and the OpenAPI document."""
