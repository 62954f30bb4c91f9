from . import _equilibrium as _equilibrium
