"""Settings come from the environment; `docs/running.md` lists them."""

import ipaddress
import os
import re
import sys
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import environ

from base.data_dir import secret_key
from m7site.config import addresses, databases, redis_tls

env = environ.Env()


def _switch(name: str) -> bool:
    text = env.str(name, "").lower() or "false"
    if text not in ("true", "1", "yes", "on", "false", "0", "no", "off"):
        raise SystemExit(f"{name} must be true or false.")
    return text in ("true", "1", "yes", "on")


def _number(name: str, default: int, *, of: str, least: int, most: int) -> int:
    text = env.str(name, "") or str(default)
    if not (re.fullmatch(r"[0-9]{1,9}", text) and least <= int(text) <= most):
        raise SystemExit(f"{name} must be a whole number of {of}, from {least} to {most}.")
    return int(text)


def _days(name: str, default: int, *, least: int = 1) -> int:
    return _number(name, default, of="days", least=least, most=9999)


_PACKAGE = Path(__file__).resolve().parent
_ASSETS = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent  # A wheel, or a checkout.
PROGRAM = "m7site" if _ASSETS == _PACKAGE else "manage.py"

DATA_DIR = Path(env.str("M7_DATA_DIR", "") or "var").resolve()
ADDRESS_FILE = "server.json"
REDIS_URL = redis_tls.verified(addresses.redis(env.str("REDIS_URL", "")))
AMQP_URL, AMQP_MANAGEMENT_URL, AMQP_AUTH_KEY = addresses.amqp(
    *(os.environ.get(name, "").strip() for name in ("AMQP_URL", "AMQP_MANAGEMENT_URL", "AMQP_AUTH_KEY"))
)
_database: dict[str, Any] = addresses.database(env.str("DATABASE_URL", "") or "sqlite://")
DEBUG = _switch("M7_DEBUG")
try:
    SECRET_KEY = os.environ.get("SECRET_KEY") or secret_key(DATA_DIR)  # `env` takes a leading $ for a reference.
except OSError as error:
    raise SystemExit(f"Cannot use the data folder {DATA_DIR} ({error.strerror}); set M7_DATA_DIR to another.") from None
ALLOWED_HOSTS = env.str("ALLOWED_HOSTS", "").replace(",", " ").split() or ["localhost", "127.0.0.1", "[::1]"]
EXCHANGE_ID = env.str("M7_EXCHANGE_ID", "") or "M7"
TIME_ZONE = env.str("M7_TIME_ZONE", "") or "Europe/Berlin"
try:
    ZoneInfo(TIME_ZONE)
except (KeyError, ValueError, OSError):
    raise SystemExit("M7_TIME_ZONE must name a zone, such as Europe/Berlin.") from None
USE_I18N = False

STREAM_RETENTION_DAYS = _days("M7_STREAM_RETENTION_DAYS", 7)
NOTICE_RETENTION_DAYS = _days("M7_NOTICE_RETENTION_DAYS", 90)
REPORT_RETENTION_DAYS = _days("M7_REPORT_RETENTION_DAYS", 400)
HISTORY_RETENTION_DAYS = _days("M7_HISTORY_RETENTION_DAYS", 1827)
# These two hold the keys by which a repeat is known for 7 days.
ORDER_RETENTION_DAYS = _days("M7_ORDER_RETENTION_DAYS", 30, least=7)
UPLOAD_RETENTION_DAYS = _days("M7_UPLOAD_RETENTION_DAYS", 90, least=7)

STOP_NOTICE_SECONDS = _number("M7_STOP_NOTICE_SECONDS", 0, of="seconds", least=0, most=99)

BRAND_SOURCE = "members.identity.brand.current_brand"  # Workbooks take the exchange's name from this function.
SERVICES_OWNER = "m7site.exchange.Exchange"
TASKS_APP = "m7site.celery.app"
SURVEILLANCE_SECONDS = 10
HOUSEKEEPING_SECONDS = 600
REPORTS_SECONDS = 5
STATEMENTS_SECONDS = 5

INSTALLED_APPS = [
    "m7site",
    "sandbox",
    "sandbox.score",
    "webgui",
    "clearinghouse.nominations",
    "reports",
    "reports.surveillance",
    "webgui.risk.cash",
    "clearinghouse.statements",
    "clearinghouse.settlement",
    "clearinghouse",
    "stream",
    "pmi",
    "auctions",
    "trading",
    "throttling",
    "risk",
    "markets",
    "members.logins",
    "members.connections",
    "members",
    "messages",
    "journal",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "csp",
    "django_filters",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "servestatic.middleware.ServeStaticMiddleware",
    "csp.middleware.CSPMiddleware",
    "m7site.server.failures.SessionMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "m7site.server.failures.RefusalMiddleware",
]
ROOT_URLCONF = "m7site.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.messages.context_processors.messages",
                "webgui.shell.layout",
            ],
            "builtins": ["base.filters", "django.templatetags.static"],
        },
    }
]

# Static files are served from where they lie, so that there is no step to collect them.
STATIC_URL = "/static/"
STATICFILES_DIRS = [_ASSETS / "static"]
SERVESTATIC_USE_FINDERS = True
SERVESTATIC_AUTOREFRESH = DEBUG

DATABASES = {"default": databases.configure(_database, data_dir=DATA_DIR)}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

if REDIS_URL:
    CHANNEL_LAYERS = {
        "default": {
            # Unlike the core layer, this one has no capacity to fill and no membership to expire.
            "BACKEND": "channels_redis.pubsub.RedisPubSubChannelLayer",
            "CONFIG": {"hosts": [{"address": REDIS_URL, "socket_timeout": 5}], "prefix": "m7site"},
        }
    }
CELERY_BROKER_URL = REDIS_URL
CELERY_TASK_DEFAULT_QUEUE = "m7site"
CELERY_DB_REUSE_MAX = 100_000  # Or Celery closes the whole pool after each task.
CELERY_BEAT_SCHEDULER = "m7site.startup.celery_start:Scheduler"
CELERY_BEAT_SCHEDULE = {
    "run-due": {"task": "journal.tasks.run_due", "schedule": 1.0, "options": {"expires": 5}},
    "keep-house": {"task": "m7site.tasks.keep_house", "schedule": HOUSEKEEPING_SECONDS, "options": {"expires": 60}},
    "make-reports": {"task": "reports.tasks.make_reports", "schedule": REPORTS_SECONDS, "options": {"expires": 10}},
    "issue-statements": {
        "task": "clearinghouse.statements.tasks.issue_statements",
        "schedule": STATEMENTS_SECONDS,
        "options": {"expires": 10},
    },
    "file-history": {"task": "trading.tasks.file_history", "schedule": 1.0, "options": {"expires": 5}},
    "watch-market": {
        "task": "reports.surveillance.tasks.watch_market",
        "schedule": SURVEILLANCE_SECONDS,
        "options": {"expires": 20},
    },
    "clear-sessions": {"task": "auctions.tasks.clear_sessions", "schedule": 1.0, "options": {"expires": 5}},
}

AUTH_USER_MODEL = "members.User"
PASSWORD_HASHERS = ["django.contrib.auth.hashers.Argon2PasswordHasher"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "members.logins.passwords.Rules"},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
SESSION_ENGINE = "members.logins.sessions"
SESSION_EXPIRE_AT_BROWSER_CLOSE = True  # The idle time-out is kept with the session's row, not in its cookie.
MESSAGE_STORAGE = "django.contrib.messages.storage.cookie.CookieStorage"
CSRF_FAILURE_VIEW = "m7site.server.failures.stale_form"
LOGIN_URL = "login"
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'self'"],
        "img-src": ["'self'", "data:"],
        "object-src": ["'none'"],
        "base-uri": ["'none'"],
        "frame-ancestors": ["'none'"],
        "form-action": ["'self'"],
    }
}

HTTPS = _switch("M7_HTTPS")
HTTPS_SETTINGS = {  # `serve --tls-cert` applies them too.
    "SESSION_COOKIE_SECURE": True,
    "CSRF_COOKIE_SECURE": True,
    "SECURE_SSL_REDIRECT": True,
    "SECURE_HSTS_SECONDS": _number("M7_HSTS_SECONDS", 180 * 86_400, of="seconds", least=0, most=999_999_999),
    "SECURE_HSTS_INCLUDE_SUBDOMAINS": True,
    "SECURE_HSTS_PRELOAD": True,
}
if HTTPS:
    globals().update(HTTPS_SETTINGS)
try:
    TRUSTED_PROXIES = [str(ipaddress.ip_network(proxy.strip())) for proxy in env.list("M7_TRUSTED_PROXIES", default=[])]
except ValueError as error:
    raise SystemExit(f"M7_TRUSTED_PROXIES takes IP addresses and networks: {error}.") from None

SITE_URL = env.str("M7_SITE_URL", "").rstrip("/")
if SITE_URL and not re.fullmatch(r"https?://[^/?#@\s]+", SITE_URL):
    raise SystemExit("M7_SITE_URL must be an address with no path, such as https://exchange.example.com.")
_mail_url = env.str("M7_EMAIL_URL", "")
HAS_MAIL_SERVER = bool(_mail_url)
# A mail may hold a link that sets a password, so only the demo prints one. Its workers inherit the command line.
EMAIL_BACKEND = f"django.core.mail.backends.{'console' if sys.argv[1:2] == ['demo'] else 'dummy'}.EmailBackend"
EMAIL_TIMEOUT = 10
DEFAULT_FROM_EMAIL = env.str("M7_EMAIL_FROM", "") or "m7site@localhost"
if HAS_MAIL_SERVER:
    if not _mail_url.startswith(("smtp://", "smtp+tls://", "smtp+ssl://")):
        raise SystemExit("M7_EMAIL_URL must start with smtp://, smtp+tls:// or smtp+ssl://.")
    if not SITE_URL:
        raise SystemExit("M7_EMAIL_URL needs M7_SITE_URL, the address that links in mails lead to.")
    globals().update({name: value for name, value in env.email_url_config(_mail_url).items() if value})

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [],
    "DEFAULT_PERMISSION_CLASSES": ["base.rest.DenyAll"],
    "DEFAULT_PARSER_CLASSES": [],
    "DEFAULT_RENDERER_CLASSES": ["base.rest.JsonRenderer"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "base.rest.FirstRenderer",
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "base.rest.answer_exception",
    "UNAUTHENTICATED_USER": None,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "m7site",
    "DESCRIPTION": "Send `Authorization: Bearer TOKEN`. Prices, quantities and cash are decimal strings.",
    "VERSION": "1",
    "OAS_VERSION": "3.1.0",
    "SERVE_INCLUDE_SCHEMA": False,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    # A list as long as ours is drawn only where it is in view, so its sections start closed.
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None, "docExpansion": "none", "tagsSorter": "alpha"},
    "POSTPROCESSING_HOOKS": ["trading.gateway.order_routes.add_to_document", "base.openapi.add_components"],
}

METRICS_TOKEN = env.str("M7_METRICS_TOKEN", "").strip()
_log_format = env.str("M7_LOG_FORMAT", "").lower() or ("json" if REDIS_URL else "text")
if _log_format not in ("json", "text"):
    raise SystemExit("M7_LOG_FORMAT must be json or text.")
_log_level = env.str("M7_LOG_LEVEL", "").upper() or "WARNING"
if _log_level not in ("DEBUG", "INFO", "WARNING", "ERROR"):
    raise SystemExit("M7_LOG_LEVEL must be DEBUG, INFO, WARNING or ERROR.")
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"class": "m7site.config.logs.Json"}, "text": {"class": "m7site.config.logs.Text"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": _log_format, "level": _log_level}},
    "root": {"handlers": ["console"], "level": _log_level},
    "loggers": {
        "django": {"handlers": []},
        "httpx": {"level": "WARNING"},  # It would log each call of the broker's management API.
        "httpcore": {"level": "WARNING"},
        "django.request": {"level": "ERROR"},  # A refusal is no news.
        "uvicorn.error": {"level": "INFO" if _log_level == "DEBUG" else _log_level},  # It would log sockets' frames.
        "channels_redis.pubsub": {"level": "CRITICAL"},  # A trace each second while Redis is down; we say that once.
        # These would write three lines for each task, of which there are several a second.
        **{name: {"level": "WARNING"} for name in ("celery.beat", "celery.worker.strategy", "celery.app.trace")},
    },
}
