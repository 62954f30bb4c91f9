"""The compiled solver of the model ``peak``.

Its modules load on first use, so that a run imports only the libraries that it needs.
"""

import lazy_loader as _lazy_loader

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
