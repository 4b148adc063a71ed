"""The planner in the simulator."""
