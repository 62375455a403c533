"""Questions beyond one network: groups, associations, checks and new samples."""
