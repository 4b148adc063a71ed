"""Stamps, telemetry and the wait for tf: what a reading passes before its sensor."""
