"""A user's own tables, named in the config."""
