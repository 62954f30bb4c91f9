from . import _chain as _chain
from . import _solvers as _solvers
