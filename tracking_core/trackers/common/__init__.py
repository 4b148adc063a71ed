"""The parts that trackers are composed of."""
