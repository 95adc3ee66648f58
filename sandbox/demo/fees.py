"""The demo charges a small fee for each MWh in every product and auction."""

from auctions.models import Auction
from base.wire import Amount
from clearinghouse.statements import fees
from clearinghouse.statements.schemas import NewFee
from journal.turn import Turn
from markets.models import Product
from members.directory import SYSTEM

PRODUCT_FEE, AUCTION_FEE = Amount("0.05"), Amount("0.03")


def create(turn: Turn) -> None:
    for product in Product.objects.order_by("id").values_list("name", flat=True):
        fees.create(turn, actor=SYSTEM, new=NewFee(PRODUCT_FEE, product=product))
    for auction in Auction.objects.order_by("id").values_list("name", flat=True):
        fees.create(turn, actor=SYSTEM, new=NewFee(AUCTION_FEE, auction=auction))
