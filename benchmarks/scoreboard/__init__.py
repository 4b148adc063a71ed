"""Every labelled recording, tracked through the command line and scored beside the strongest peer.

`make scoreboard` runs it, and `python -m benchmarks.scoreboard --help` lists its options.
"""
