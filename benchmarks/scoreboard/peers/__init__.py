"""Other trackers, run on the scoreboard's rows. `make peers` renews their results.json.

They run in an environment of their own, so `track` and all that it imports use no keepsight.
"""
