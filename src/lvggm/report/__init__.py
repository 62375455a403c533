"""The files that `lvggm fit` writes."""
