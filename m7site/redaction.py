"""Keeps secrets that travel in an address out of the log."""

import logging
import re

PASSWORD_LINK = re.compile(r"(/password/set/)[^/\s]+")


class Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return PASSWORD_LINK.sub(r"\1…", super().format(record))
