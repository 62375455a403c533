"""From a table to the standardised samples of a fit, and the recipe that treats new rows alike."""
