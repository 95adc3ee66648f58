"""Clearing, with no Django. `docs/clearing.md` has the rules and the method.

Nothing is imported here, so that `checker` and `steps` load without numpy and the solver.
"""
