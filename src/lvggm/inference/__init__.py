"""From samples to a chosen model."""
