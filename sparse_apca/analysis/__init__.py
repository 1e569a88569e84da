"""From a panel and a request to a result."""
