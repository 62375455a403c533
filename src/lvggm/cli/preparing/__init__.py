"""From a table as it was read to one that can be fitted."""
