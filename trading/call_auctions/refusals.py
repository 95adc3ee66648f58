"""These refusals concern call auctions and volatility corridors. The codes and keys are DFS200's."""

from base.errors import Reason

UNFAIR_PRICE = Reason(
    2036,
    "unfair_price_trade_not_created",
    422,
    "The price {price} is more than {corridor} from the last price of the book, {last}.",
)
AUCTION_TRADE_STANDS = Reason(
    3009,
    "recall_not_possible_auction",
    422,
    "Trade {trade} comes from a call auction, so it can be neither recalled nor cancelled.",
)
