"""The Celery app, for an exchange with REDIS_URL: `celery -A m7site worker --beat`."""

import os

from celery import Celery, signals

from m7site.logs import set_up_for_celery
from monitoring import celery_pulses

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "m7site.settings")

app = Celery("m7site")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
celery_pulses.connect()
signals.setup_logging.connect(set_up_for_celery)
