"""The Django project: settings, routes, the running exchange, and what spans the apps."""
