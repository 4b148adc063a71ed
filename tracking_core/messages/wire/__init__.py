"""Message definitions, and their serialisation."""
