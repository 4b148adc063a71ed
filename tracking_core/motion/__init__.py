"""How targets move between observations."""
