from argparse import ArgumentParser
from datetime import datetime

import msgspec

from sandbox import options
from sandbox.models import Sandbox
from sandbox.setup import SandboxSetup


def parsed(*arguments):
    parser = ArgumentParser()
    options.add_arguments(parser)
    return vars(parser.parse_args(map(str, arguments))) | {"workers": 1}


def chosen(*arguments):
    return options.chosen(parsed(*arguments))


def store(rig, *arguments):
    """Make the rig's sandbox one that was started with these options."""
    with rig.journal.turn() as turn:
        Sandbox.objects.update(scenario=msgspec.json.encode(chosen(*arguments).scenario).decode())
        turn.reference_changed(SandboxSetup)


def written(folder, text, name="day.toml"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def utc(text):
    return datetime.fromisoformat(f"{text}Z")
