from tests.pmi.listening import heard, listed
from tests.pmi.support import checked_xml
from tests.pmi.test_books import DELTA, ask
from tests.support.live import PATIENCE_SECONDS
from tests.support.rig import A, B
from tests.trading.phases.support import set_phase
from tests.trading.support import iceberg

FIGURES = "indicativePx", "surplusBid", "surplusAsk"


def wait_for_delta(client, *figures):
    while True:
        message = client.broadcasts.get(timeout=PATIENCE_SECONDS)
        if message.type == DELTA:
            books = listed(checked_xml(message.body, message.content_encoding), "OrdrBook", *FIGURES)
            if figures in books:
                return


def test_books_have_the_indicative_price_and_the_trades_have_no_aggressor(m7, rig):
    client = m7.log_in(A)
    set_phase(rig, "AUCT")
    rig.buy(A, 5, 52)
    hidden = rig.sell(B, 3, 48, **iceberg(1))

    assert listed(ask(client, contract=rig.hour, areas=["NL"]), "OrdrBook", *FIGURES) == [("5000", "2000", "0")]
    assert rig.send(B, "modify", id=hidden["id"], quantity=2).status == 200
    wait_for_delta(client, "5000", "3000", "0")

    set_phase(rig, "CONT")
    (got,) = heard(rig, client)
    assert got.values("Trade", "contractPhase", "px") == [("AUCT", "5000")] * 2
    assert set(got.values("Buy", "aggressorIndicator") + got.values("Ordr", "aggressorIndicator")) == {"U"}
    assert listed(ask(client, contract=rig.hour, areas=["NL"]), "OrdrBook", *FIGURES) == [(None, None, None)]
