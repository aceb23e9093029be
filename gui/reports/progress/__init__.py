"""One patient across visits."""
