"""Reverberation lags, and how far to trust them.

The names in ``__all__`` are the public interface. A positive lag means that the line follows the
continuum. Times and lags are in days.
"""

import lazy_loader

__version__ = "1.0.0"

# The names in __init__.pyi load on first use, so that `rmlib --help` does not wait for numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
