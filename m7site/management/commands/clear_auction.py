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
from auctions.from_files import FaultyBlocks, FaultyCapacities, coupled, read_book
from auctions.published import ClearedFlow, Coupled, Published, published, with_flows
from base.errors import Faults, Refusal
from base.text import quoted
from base.wire import encode
from m7site.command_files import fault_report, read_file

MAX_SECONDS = 86_400


class Command(BaseCommand):
    help = "Clears CTS++ files, with no database. Floor and cap come from the curves; a period is an hour."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--linear", type=Path, required=True, metavar="FILE", help="the linear orders")
        parser.add_argument("--blocks", type=Path, metavar="FILE", help="the block orders")
        parser.add_argument("--capacities", type=Path, metavar="FILE", help="couple levels: From;To;Period;Capacity")
        parser.add_argument("--price-rule", choices=get_args(PriceRule), default="marginal", help="(default: marginal)")
        parser.add_argument("--time-limit", type=int, default=60, metavar="SECONDS", help="of the search (default: 60)")
        parser.add_argument("--json", action="store_true", help="print the whole result, as the API gives it")

    def handle(
        self,
        *,
        linear: Path,
        blocks: Path | None,
        capacities: Path | None,
        price_rule: PriceRule,
        time_limit: int,
        **options: Any,
    ) -> None:
        if not 1 <= time_limit <= MAX_SECONDS:
            raise CommandError(f"--time-limit must be from 1 to {MAX_SECONDS:,} seconds.")
        try:
            book = read_book(read_file(linear), read_file(blocks) if blocks else None, price_rule=price_rule)
            if capacities:
                book = coupled(book, read_file(capacities))
        except Faults as faults:
            path = {FaultyBlocks: blocks, FaultyCapacities: capacities}.get(type(faults), linear)
            raise CommandError(f"{path}: {fault_report(faults)}") from None
        except Refusal as refusal:
            raise CommandError(refusal.message) from None
        if empty := ", ".join(map(quoted, sorted(book.levels() - book.levels_with_orders()))):
            self.stderr.write(f"Power can only pass through these levels, which have no orders: {empty}.")
        outcome = clear(book, time_limit=time_limit)
        if broken := violations(book, outcome):
            raise CommandError("\n  ".join(["The result breaks the rules, which is a fault in the exchange:", *broken]))
        result = with_flows(outcome) if capacities else published(outcome)
        if options["json"]:
            self.stdout.write(encode(result).decode())
        else:
            self._summarise(result)

    def _summarise(self, result: Published) -> None:
        volume = "Bought, MW" if isinstance(result, Coupled) else "Volume, MW"
        prices = Table("Bidding level", *(Column(name, justify="right") for name in ("Period", "Price", volume)))
        for row in result.prices:
            prices.add_row(Text(row.bidding_level), str(row.period), row.price or "none", row.volume)
        outcomes = Counter(block.outcome.replace("_", " ") for block in result.blocks)
        proof = "proven optimal" if result.optimal else f"not proven optimal: the gap is {Decimal(result.gap):.4%}"
        console = Console(file=self.stdout._out, highlight=False)
        console.print(prices)
        if isinstance(result, Coupled):
            console.print(_flow_table(result.flows))
        console.print(f"Welfare {result.welfare}, {proof}.")
        if outcomes:
            console.print(f"Blocks: {', '.join(f'{count:,} {name}' for name, count in outcomes.most_common())}.")
        console.print("--json has each curve and block.")


def _flow_table(flows: list[ClearedFlow]) -> Table | str:
    figures = (Column(name, justify="right") for name in ("Period", "Flow, MW", "Congestion income"))
    table = Table("From", "To", *figures)
    for row in flows:
        if Decimal(row.flow):
            table.add_row(Text(row.source), Text(row.target), str(row.period), row.flow, row.congestion_income)
    return table if table.row_count else "Nothing flows between the levels."
