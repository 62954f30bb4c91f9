from . import _choices as _choices
from . import _frank_wolfe as _frank_wolfe
from . import _paths as _paths
from . import _stochastic as _stochastic
