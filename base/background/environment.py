"""This module gives the environment of a Python process that runs the project's own code."""

import os
from pathlib import Path


def child_environment() -> dict[str, str]:
    """The child finds this copy of the project. OpenBLAS, which numpy loads, would set memory aside for each thread."""
    paths = filter(None, (str(Path(__file__).resolve().parents[2]), os.environ.get("PYTHONPATH")))
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths), "OPENBLAS_NUM_THREADS": "1"}
