"""The experiments of the workflow, as plain functions of files and parameters."""
