"""Run a region: its land use, its transport, and the chain of both. Modules load on first use."""

import lazy_loader as _lazy_loader

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
