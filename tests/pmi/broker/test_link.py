from tests.support.live import eventually


def sessions(rig):
    return rig.exchange.broker.reading().sessions


def test_smoke(connect, rig):
    bot = connect("TRADER01").declare().log_in()
    assert sessions(rig) == 1
    bot.connection.close()
    eventually(lambda: sessions(rig) == 0)
