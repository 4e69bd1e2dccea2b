"""Validation suite and benchmark harness for spectral reconstruction, built on the 2D O(3) model.

The public names (docs/api.md) are listed in `__init__.pyi`, where editors see their types.
They load on first use, so that the command starts quickly.
"""

import lazy_loader

__version__ = "0.7.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
