from typing import Any

from django.core.management import BaseCommand

from webgui.catalogue.document import markdown


class Command(BaseCommand):
    help = "Prints every notice and refusal as Markdown."
    requires_system_checks = []

    def handle(self, **options: Any) -> None:
        self.stdout.write(markdown(), ending="")
