"""Each module here is one load. It has one subclass of `Load`, and the module's name is the load's."""

import inspect
import pkgutil
from importlib import import_module

from tools.benchmarks.stalls.load import Load

NAMES = [module.name for module in pkgutil.iter_modules(__path__)]


def find(name: str) -> type[Load]:
    module = import_module(f"{__name__}.{name}")
    classes = [found for _, found in inspect.getmembers(module, inspect.isclass) if issubclass(found, Load)]
    (load,) = (found for found in classes if found.__module__ == module.__name__)
    return load
