"""These programs show how to use the exchange. Each runs with `python -m`, and is meant to be copied and changed."""
