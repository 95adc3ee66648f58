def side(terms):
    """Make a side from a text such as "5@49"."""
    quantity, price = terms.split("@")
    return {"quantity": quantity, "price": price}


def one(rig, bid=None, ask=None, **more):
    sides = {name: side(terms) for name, terms in (("bid", bid), ("ask", ask)) if terms}
    return {"contract": rig.hour, "area": "NL"} | sides | more


def quote(rig, user, bid=None, ask=None, **more):
    return rig.send(user, "quote", quotes=[one(rig, bid, ask)], **more)


def ids(answer):
    (result,) = answer["results"]
    return [result[name] and result[name]["id"] for name in ("bid", "ask")]


def levels(rig, *where):
    return [[f"{quantity}@{price}" for _, quantity, price in orders] for orders in rig.book(*where)]
