"""Everything behind `lvggm fit`."""

from lvggm.cli.command import main

__all__ = ["main"]
