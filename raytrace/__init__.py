"""Indoor radio ray tracing: a floor plan in, path-loss maps and impulse responses out."""

import lazy_loader

__version__ = "0.1.0"

# The names are listed in __init__.pyi, and load on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
