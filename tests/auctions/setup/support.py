from auctions.bids import Block
from auctions.models import Auction, BiddingLevel, BlockOrder, Session
from auctions.packing import pack
from tests.support.rig import A

DAILY = {
    "name": "DAY",
    "currency": "EUR",
    "time_zone": "Europe/Berlin",
    "period_minutes": 60,
    "period_count": 24,
    "min_price": "-500",
    "max_price": "4000",
    "price_tick": "0.01",
    "volume_tick": "0.1",
    "closes_time": "12:00:00",
}


def sessions(auction):
    return list(Session.objects.filter(auction__name=auction).order_by("auction_at"))


def open_session():
    return Session.objects.get(auction__name="FRA", state="open")


def level_id(name="LFS"):
    return BiddingLevel.objects.get(auction__name="FRA", name=name).id


def bid(portfolio="TM001-T01", user=A):
    """A block of 10 MW in each period of LFS. Its row is written directly, so FRA loses its cash check."""
    Auction.objects.filter(name="FRA").update(cash_check=False)
    terms = {
        "version": 1,
        "size": 42,
        "content": pack(Block(0, portfolio, "LFS", None, 5_000_000, (-10_000_000,) * 42)),
    }
    return BlockOrder.objects.create(
        id=999_999, session=open_session(), portfolio_id=portfolio, level_id=level_id(), user_id=user, **terms
    )
