"""A bot's order messages, for the tests of M7's API."""

from tests.pmi.support import xml


def area(client, code="NL"):
    return client.names.areas.m7[code]


def ordr(client, *children, side="BUY", px=5000, qty=1000, **more):
    rig = client.broker.rig
    usual = {"acctId": rig.caller(client.user).default_group, "clearingAcctType": "P", "type": "O"}
    usual |= {"contractId": rig.hour, "dlvryAreaId": area(client)}
    return xml("Ordr", *children, side=side, px=px, qty=qty, **usual | more)


def enter_all(client, *orders, **attributes):
    return client.ask("OrdrEntry", xml("OrdrList", *orders), **attributes)


def enter(client, *children, **terms):
    """Enter one order, and give what its report says."""
    assert errors(enter_all(client, ordr(client, *children, **terms))) == []
    return reported(client)


def modify(client, kind, *orders, **attributes):
    listed = xml("OrdrList", *(xml("Ordr", **order) for order in orders))
    return client.ask("OrdrModify", listed, ordrModType=kind, **attributes)


def resent(order, **changes):
    """An order as a bot sends it back."""
    return {name: order[name] for name in ("ordrId", "revisionNo", "px", "qty", "type")} | changes


def reported(client):
    return orders_in(client.broadcast("OrdrExeRprt"))


def orders_in(report):
    assert report.tag == "OrdrExeRprt", errors(report)
    return [dict(order.attrib) for order in report.iter("Ordr")]


def shown(orders, names):
    return [" ".join(order.get(name, "-") for name in names.split()) for order in orders]


def errors(response):
    """The code, the `clOrdrId` and the variables of each error. An `AckResp` has none."""
    assert response.tag in ("AckResp", "ErrResp")
    return [
        (int(each.get("errCode")), each.get("clOrdrId"), {int(v.get("id")): v.get("value") for v in each.iter("Var")})
        for each in response.iter("Error")
    ]


def codes(response):
    return [code for code, *_ in errors(response)]


def load(client):
    rig = client.broker.rig
    return sum(omts for _, omts in rig.exchange.gate.recent_load(rig.caller(client.user).member))


def on_behalf(client, user_id):
    return xml("StandardHeader", marketId=client.names.market, onBehalfUserId=user_id)
