"""The fit that an ℓ1 penalty chooses, in place of tests."""
