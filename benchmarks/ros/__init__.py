"""Real nodes, and what travels between them."""
