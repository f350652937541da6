"""How many more megawatts a microgrid can promise the main grid, hour by hour, at a chosen confidence."""

import lazy_loader

# The names are listed in __init__.pyi, where editors and type checkers read them too.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
