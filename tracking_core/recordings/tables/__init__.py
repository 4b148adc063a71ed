"""CSV and MOTChallenge tables."""
