"""General optimization methods that know nothing of their uses."""
