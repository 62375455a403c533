"""The pages that people read. They open offline, and request nothing."""
