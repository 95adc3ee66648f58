#!/usr/bin/env python3
import os
import sys
from pathlib import Path

if __name__ == "__main__":
    # Called with any Python, this still runs in the environment that `make` installed.
    environment = Path(__file__).resolve().parent / ".venv"
    if sys.prefix == sys.base_prefix and (environment / "installed").exists():
        python = environment / "bin" / "python"
        os.execv(python, [python, *sys.argv])

    from m7site.cli import main

    main()
