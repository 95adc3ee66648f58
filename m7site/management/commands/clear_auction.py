from argparse import ArgumentParser
from collections import Counter
from decimal import Decimal
from pathlib import Path
from typing import Any, get_args

from django.core.management import BaseCommand, CommandError
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from auctions.bids import PriceRule
from auctions.clearing.checker import violations
from auctions.clearing.solve import clear
from auctions.from_files import FaultyBlocks, read_book
from auctions.published import Published, published
from base.errors import Faults, Refusal
from base.wire import encode
from m7site.command_files import fault_report, read_file

MAX_SECONDS = 86_400


class Command(BaseCommand):
    help = "Clears CTS++ files, with no database. Floor and cap come from the curves; a period is an hour."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--linear", type=Path, required=True, metavar="FILE", help="the linear orders")
        parser.add_argument("--blocks", type=Path, metavar="FILE", help="the block orders")
        parser.add_argument("--price-rule", choices=get_args(PriceRule), default="marginal", help="(default: marginal)")
        parser.add_argument("--time-limit", type=int, default=60, metavar="SECONDS", help="of the search (default: 60)")
        parser.add_argument("--json", action="store_true", help="print the whole result, as the API gives it")

    def handle(
        self, *, linear: Path, blocks: Path | None, price_rule: PriceRule, time_limit: int, **options: Any
    ) -> None:
        if not 1 <= time_limit <= MAX_SECONDS:
            raise CommandError(f"--time-limit must be from 1 to {MAX_SECONDS:,} seconds.")
        try:
            book = read_book(read_file(linear), read_file(blocks) if blocks else None, price_rule=price_rule)
        except Faults as faults:
            raise CommandError(
                f"{blocks if isinstance(faults, FaultyBlocks) else linear}: {fault_report(faults)}"
            ) from None
        except Refusal as refusal:
            raise CommandError(refusal.message) from None
        outcome = clear(book, time_limit=time_limit)
        if broken := violations(book, outcome):
            raise CommandError("\n  ".join(["The result breaks the rules, which is a fault in the exchange:", *broken]))
        result = published(outcome)
        if options["json"]:
            self.stdout.write(encode(result).decode())
        else:
            self._summarise(result)

    def _summarise(self, result: Published) -> None:
        prices = Table("Bidding level", *(Column(name, justify="right") for name in ("Period", "Price", "Volume, MW")))
        for row in result.prices:
            prices.add_row(Text(row.bidding_level), str(row.period), row.price or "none", row.volume)
        outcomes = Counter(block.outcome.replace("_", " ") for block in result.blocks)
        proof = "proven optimal" if result.optimal else f"not proven optimal: the gap is {Decimal(result.gap):.4%}"
        console = Console(file=self.stdout._out, highlight=False)
        console.print(prices, f"Welfare {result.welfare}, {proof}.", sep="\n")
        if outcomes:
            console.print(f"Blocks: {', '.join(f'{count:,} {name}' for name, count in outcomes.most_common())}.")
        console.print("--json has each curve and block.")
