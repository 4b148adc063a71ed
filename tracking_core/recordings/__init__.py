"""Bags, videos and tables in; run folders out."""
