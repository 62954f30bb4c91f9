"""The command line: parsing and printing only."""

from ._app import main

__all__ = ["main"]
