"""This program runs a command until its own input ends. So the command ends with its caller, even a killed one."""

import os
import subprocess
import sys
import threading

STOP_SECONDS = 20


def _stop_at_end_of_input(process: subprocess.Popen[bytes]) -> None:
    os.read(sys.stdin.fileno(), 1)
    process.terminate()
    try:
        process.wait(STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()


def main() -> None:
    try:
        process = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL)
    except OSError as error:
        sys.exit(f"Cannot run {sys.argv[1]}: {error.strerror}.")
    threading.Thread(target=_stop_at_end_of_input, args=[process], daemon=True).start()
    sys.exit(process.wait())


if __name__ == "__main__":
    main()
