"""A seeded world with sensors and actuators, to close the loop without hardware."""
