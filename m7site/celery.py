"""The Celery app, for an exchange with REDIS_URL: `celery -A m7site worker --beat`."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "m7site.settings")

app = Celery("m7site")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
