"""The checks and limits that every command passes."""
