from . import _crowded as _crowded
from . import _peak as _peak
from . import _road as _road
from . import _strategies as _strategies
from . import _strict as _strict
from . import _wardrop as _wardrop
