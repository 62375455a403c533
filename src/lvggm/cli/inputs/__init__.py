"""From the command's files to one table, lined up with what describes it."""
