"""Maps that pan and zoom in a browser, and name what is under the pointer."""

from ._transit import change_map, load_map

__all__ = ["change_map", "load_map"]
