"""This module runs a bot as a program: it reads the exchange's address and the token, and words what goes wrong."""

import argparse
import asyncio
import logging
import os
import ssl
import sys
from contextlib import suppress
from decimal import Decimal

import httpx

from m7client.errors import Outdated, Refused
from m7client.lockstep import Bot
from m7client.rest import Rest


def parser(description: str) -> argparse.ArgumentParser:
    """Give a parser with the options that every bot has."""
    options = argparse.ArgumentParser(
        description=f"{description} It acts as the trader whose API token is in M7_TOKEN.",
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    options.add_argument("--url", default=os.environ.get("M7_URL", "http://127.0.0.1:8000"), help="the exchange")
    options.add_argument("--ca-cert", metavar="F", help="trust this certificate for HTTPS")
    return options


def number(text: str) -> Decimal:
    with suppress(ArithmeticError):
        if (value := Decimal(text)).is_finite():
            return value
    raise argparse.ArgumentTypeError("must be a number")


def positive(text: str) -> Decimal:
    if (value := number(text)) <= 0:
        raise argparse.ArgumentTypeError("must be above 0")
    return value


def run(bot: Bot, url: str, ca_cert: str | None = None) -> None:
    """Run a bot by the exchange's own clock, as the user whose token is in M7_TOKEN."""
    if not (token := os.environ.get("M7_TOKEN")):
        sys.exit("Set M7_TOKEN to a trader's API token.")
    try:
        tls = ssl.create_default_context(cafile=ca_cert) if ca_cert else None
    except OSError as error:
        sys.exit(f"Cannot use {ca_cert} as a certificate: {error.strerror}.")
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    logging.getLogger("httpx").setLevel(logging.WARNING)

    async def serve() -> None:
        async with Rest(url, token, tls=tls) as rest:
            await bot(rest)

    try:
        asyncio.run(serve())
    except KeyboardInterrupt:
        sys.exit("Stopped.")
    except (Refused, Outdated, ValueError, OSError) as error:
        sys.exit(str(error))
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        sys.exit(f"No exchange answers at {url}: {error}")
