"""The log's two formats. In neither can a user's text start a line of its own or steer a terminal."""

import json
import logging.config
import threading
from copy import deepcopy
from datetime import UTC, datetime
from typing import Any

from django.conf import settings

from base.request_id import request_id
from m7site.config.redaction import redact

_ESCAPES = {code: ascii(chr(code))[1:-1] for code in (*range(0x20), *range(0x7F, 0xA0), 0x2028, 0x2029)}


class _Formatter(logging.Formatter):
    def request_of(self, record: logging.LogRecord) -> str:
        return redact(getattr(record, "request_id", "") or request_id.get())

    def trace_of(self, record: logging.LogRecord) -> str:
        parts = self.formatException(record.exc_info) if record.exc_info else None, record.stack_info
        return redact("\n".join(filter(None, parts)))


class Text(_Formatter):
    def format(self, record: logging.LogRecord) -> str:
        request, trace = self.request_of(record), self.trace_of(record)
        source = f"{record.name} [{request}]" if request else record.name
        lines = [f"{self.formatTime(record)} {record.levelname} {source}: {redact(record.getMessage())}"]
        lines += trace.split("\n") if trace else []
        return "\n  ".join(line.translate(_ESCAPES) for line in lines)


class Json(_Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "pid": record.process,
            "message": redact(record.getMessage()),
        }
        if request := self.request_of(record):
            line["request_id"] = request
        for name, value in getattr(record, "fields", {}).items():
            line[name] = redact(value) if isinstance(value, str) else value
        if trace := self.trace_of(record):
            line["exception"] = trace
        return json.dumps(line, default=str)


def set_up_for_celery(*, loglevel: int, logfile: str | None, **_: object) -> None:
    """Celery logs as the server does. Its own `--logfile` holds, as does a `--loglevel` that asks for more."""
    config: dict[str, Any] = deepcopy(settings.LOGGING)
    handler = config["handlers"]["console"]
    if logfile:
        handler |= {"class": "logging.handlers.WatchedFileHandler", "filename": logfile, "encoding": "utf-8"}
    if loglevel < logging.WARNING:
        handler["level"] = config["root"]["level"] = loglevel
        config["loggers"] |= {name: {"level": loglevel} for name in config["loggers"] if name.startswith("celery.")}
    logging.config.dictConfig(config)
    capture_strays()


def capture_strays() -> None:
    """Python would write warnings and a thread's death past the log."""

    def log_death(death: threading.ExceptHookArgs) -> None:
        name = death.thread.name if death.thread else ""
        logging.getLogger(__name__).critical("The thread %s has died", name, exc_info=death.exc_value)

    logging.captureWarnings(True)
    threading.excepthook = log_death
