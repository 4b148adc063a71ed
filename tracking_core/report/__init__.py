"""The page that replays a run."""
