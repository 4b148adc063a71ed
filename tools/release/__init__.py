"""Describe a release and keep what it stores, for the tests in test/release."""
