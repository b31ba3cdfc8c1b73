"""How many people go into the forest."""

import lazy_loader

# __init__.pyi lists what is public. Each name is imported when it is first used, so that `--help` answers at once.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
