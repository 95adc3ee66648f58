import json
import os
import sys

from websockets.sync.client import connect

url, subject = sys.argv[1:]
books: dict[str, dict[str, tuple[str, float, float]]] = {}
with connect(f"{url}/stream?format=json", additional_headers={"X-API-Key": os.environ["M7_STREAM_KEY"]}) as socket:
    socket.send(json.dumps({"event": "subscribe", "subscribe": {"stream": [{"stream": subject, "startSeq": 1}]}}))
    for event in (payload for text in socket for payload in json.loads(text)["messages"]):
        if "status" in event:
            sys.exit(f"{subject}: {event['status']}")
        if "OrdID" in event:
            book = books.setdefault(event["ID"], {})
            book[event["OrdID"]] = event.get("Typ", "BID"), event.get("Px", 0.0), event["Sz"]
            if event["UpdtAct"].get("Value") == "DELETE":
                del book[event["OrdID"]]
            bids, offers = ([px for typ, px, _ in book.values() if typ == side] for side in ("BID", "OFFER"))
            print(event["ID"], max(bids, default="-"), min(offers, default="-"), flush=True)
