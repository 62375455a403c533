"""What the parts of the workflow share."""
