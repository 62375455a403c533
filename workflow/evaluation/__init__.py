"""The evaluation of the default fit."""
