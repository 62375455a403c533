"""The default fit beside the packages that its users would run instead."""
