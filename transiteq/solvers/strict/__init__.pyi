from . import _balancing as _balancing
from . import _newton as _newton
from . import _published as _published
from . import _two_stage as _two_stage
