"""Every module of this app is imported here, so that each adds its own pages and menu entries."""

from importlib import import_module
from pkgutil import walk_packages

import webgui
from webgui.common.routes import ROUTES

for module in walk_packages(webgui.__path__, "webgui."):
    import_module(module.name)

# No address may match two routes, so their order decides nothing. Sorting keeps it independent of the imports.
urlpatterns = sorted(ROUTES, key=lambda route: str(route.pattern))
