"""The fit by a penalty."""
