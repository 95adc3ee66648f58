"""This module writes those files of the data folder that only their owner may read."""

import os
import secrets
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

SECRET_FILES = ("secret-key", "demo-logins.json")


def _private_draft(path: Path, text: str) -> Path:
    """Write a complete file beside `path`, with mode 0600, so that nobody reads half of one."""
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    with os.fdopen(descriptor, "w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    return Path(name)


def make_private(path: Path) -> None:
    """Take a file's permissions from all but its owner, if the file exists."""
    with suppress(FileNotFoundError, NotADirectoryError):
        if (mode := path.stat().st_mode) & 0o077 and stat.S_ISREG(mode):
            path.chmod(mode & 0o700)


def write_private(path: Path, text: str) -> None:
    _private_draft(path, text).replace(path)


def secret_key(data_dir: Path) -> str:
    """Return the key that the first start made. Processes that start together all take the first one's key."""
    path = data_dir / "secret-key"
    if not path.exists():
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        draft = _private_draft(path, secrets.token_urlsafe(50))
        with suppress(FileExistsError):
            os.link(draft, path)
        draft.unlink()
    return path.read_text(encoding="utf-8").strip()
