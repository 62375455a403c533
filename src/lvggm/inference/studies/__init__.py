"""Questions beyond one network: groups, associations and stability."""
