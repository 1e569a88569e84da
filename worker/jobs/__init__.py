"""Jobs in Redis: their records, their changes of state and their callbacks."""
