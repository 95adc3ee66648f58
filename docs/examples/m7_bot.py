"""Enter one order through M7's API. Start `demo --amqp`, and run: python m7_bot.py [DATA_DIR]"""

import gzip
import json
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from xml.etree.ElementTree import fromstring

import amqpstorm

USER, MARKET, PRODUCT = "TRADER01", "M7", "Intraday_Hour_Power"
RESPONSES, BROADCASTS = f"m7.private.responseQueue.{USER}.queue1", f"m7.broadcastQueue.{USER}"

folder = Path(sys.argv[1] if sys.argv[1:] else "var")
broker = json.loads((folder / "server.json").read_bytes())["amqp"]
token = json.loads((folder / "demo-logins.json").read_bytes())[USER]["token"]
connection = amqpstorm.Connection(broker["host"], USER, token, broker["port"], virtual_host=broker["vhost"])
requests, broadcasts = connection.channel(), connection.channel()
requests.queue.declare(RESPONSES, exclusive=True, auto_delete=True)
requests.basic.consume(queue=RESPONSES, no_ack=True)
broadcasts.queue.declare(BROADCASTS, auto_delete=True, arguments={"x-message-ttl": 10_000})
broadcasts.basic.consume(queue=BROADCASTS, no_ack=True)


def messages(channel):
    """Yield the XML that arrives. A real bot also checks the heartbeats and each group's numbers."""
    for message in channel.build_inbound_messages(auto_decode=False):
        if "heartbeat" not in message.content_type:
            yield fromstring(gzip.decompress(message.body) if message.content_encoding == "gzip" else message.body)


def ask(name, attributes="", content="", key="m7.request.inquiry"):
    header = f'<StandardHeader marketId="{MARKET}"/>'
    body = f'<{name} xmlns="http://www.deutsche-boerse.com/m7/v6" {attributes}>{header}{content}</{name}>'
    properties = {"content_type": "x-m7/request; version=6.0", "user_id": USER, "reply_to": RESPONSES}
    requests.basic.publish(body, key, f"m7.requestExchange.{USER}", properties | {"app_id": "example"})
    answer = next(messages(requests))
    if (error := answer.find("{*}Error")) is not None:
        sys.exit(f"{name} was refused: {error.get('err')}")
    return answer


user = ask("LoginReq", f'user="{USER}" force="true" disconnectAction="NO"').find("{*}Usr").attrib

now = datetime.now(UTC)  # noqa: TID251
dates = f'startDate="{now:%Y-%m-%dT%H:%M:%SZ}" endDate="{now + timedelta(hours=12):%Y-%m-%dT%H:%M:%SZ}"'
contracts = ask("ContractInfoReq", dates, f"<prodName>{PRODUCT}</prodName>").iterfind(".//{*}Contract")
_, contract, area = max(
    (contract.get("dlvryStart"), contract.get("contractId"), state.get("dlvryAreaId"))
    for contract in contracts
    for state in contract.iterfind("{*}DlvryAreaState[@tradingPhase='CONT']")
)

# This buys 1.5 MW at 4.50 EUR/MWh.
order = f'<Ordr acctId="{user["defaultAcctId"]}" clearingAcctType="P" contractId="{contract}" dlvryAreaId="{area}"'
order += ' type="O" side="BUY" px="450" qty="1500" clOrdrId="first"/>'
ask("OrdrEntry", content=f"<OrdrList>{order}</OrdrList>", key="m7.request.management")

report, entries = None, {}
for root in messages(broadcasts):
    for own in root.iterfind(".//{*}Ordr[@clOrdrId='first']"):
        report = own.attrib
    for entry in root.iterfind(f".//{{*}}OrdrBook[@dlvryAreaId='{area}']//{{*}}OrdrBookEntry"):
        entries[entry.get("ordrId")] = entry.attrib
    if report and (report["ordrId"] in entries or report["state"] != "ACTI"):
        break
print("Execution report:", json.dumps(report))
print("Book delta:", json.dumps(entries.get(report["ordrId"])))

ask("LogoutReq", f'sessionId="{user["sessionId"]}"')
connection.close()
