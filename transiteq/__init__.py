"""Transit assignment with strict vehicle capacities.

The public API is the names in ``__init__.pyi``; every module below this one is private. Each name
is imported on first use, so that the command line starts at once.
"""

import lazy_loader as _lazy_loader

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
