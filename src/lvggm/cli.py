"""Where installed `lvggm` scripts look for the command."""

from lvggm.command.cli import main

__all__ = ["main"]
