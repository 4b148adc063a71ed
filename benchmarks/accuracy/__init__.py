"""Accuracy of the sensors' paths, beyond the scoreboard."""
