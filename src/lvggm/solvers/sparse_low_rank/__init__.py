"""The fit with S unknown: L is minimised out in closed form, and Newton's method finds S."""
