from . import _complementarity as _complementarity
from . import _entropy as _entropy
from . import _land_use as _land_use
from . import _peak as _peak
from . import _road as _road
from . import _strategies as _strategies
