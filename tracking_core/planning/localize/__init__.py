"""Localising one target from its bearings."""
