from django.apps import AppConfig


class MessagesConfig(AppConfig):
    name = "messages"
    label = "notices"  # Django has an app called messages.
