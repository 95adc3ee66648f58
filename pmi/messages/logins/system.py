"""These inquiries give the system's settings and a member's throttling status. Like any inquiry, they are no load."""

from django.conf import settings

from base.services import service
from markets.m7_names import Names
from members.connections.watch import MAX_LOGINS_PER_MINUTE
from members.directory import Directory
from members.refusals import UNKNOWN_MEMBER
from members.roles import Right
from pmi.requests import INQUIRY_SECONDS, MAX_INQUIRIES, Answer, Request
from pmi.wire.reading import Asked, Name
from pmi.wire.writing import Element, element
from throttling.gate.gate import Gate
from throttling.schemas import RuleStatus
from trading.orders.baskets import MAX_ITEMS

RELEASE = "6.9"
"""This API follows the schema of this release of M7."""


class SystemInfoReq(Asked, frozen=True, kw_only=True):
    pass


class ThrottlingStatusReq(Asked, frozen=True, kw_only=True):
    mbr_id: Name | None = None
    """An operator has no member of its own, so it names one."""


async def system_info(request: Request, asked: SystemInfoReq) -> Answer:
    rationed = sorted(name for name, route in request.context.routes.items() if route.is_rationed)
    limits = element(
        "RequestLimitList",
        element("RequestLimit", message="LoginReq", duration=60, rate=MAX_LOGINS_PER_MINUTE),
        *(element("RequestLimit", message=name, duration=INQUIRY_SECONDS, rate=MAX_INQUIRIES) for name in rationed),
    )
    report = element(
        "SystemInfoResp",
        limits,
        backendVersion=RELEASE,
        backendTimeZone="UTC",
        backendMarketTimeZone=settings.TIME_ZONE,
        contractStoreTimeInDays=settings.ORDER_RETENTION_DAYS,
        maxOrders=MAX_ITEMS,
        maxQuotes=MAX_ITEMS,
        capabilities="LOCAL-EXCHANGE QUOTE-ORDERS QUOTE-REQUESTS TRADING-LIMIT",
        allowedClearingAcctTypes="A,P",
    )
    return [request.response(report)]


async def throttling_status(request: Request, asked: ThrottlingStatusReq) -> Answer:
    """Answer with what DFS230 4.1 lists. Clients take every child of the member's status for a rule."""
    directory, members = request.references[Directory], request.references[Names].members
    caller = directory.require(request.caller, Right.READ_ORDERS)
    member = members.ours.get(asked.mbr_id, "") if asked.mbr_id else directory.member_asked_for(caller, None)
    if not (member in directory.member_is_active and caller.sees(member)):
        raise UNKNOWN_MEMBER(field="mbrId", member=asked.mbr_id)
    status = await request.read(lambda: service(Gate).status(member))
    of_member = element(
        "ThrottlingMemberStatus",
        _rule("ShortRule", status.short),
        _rule("LongRule", status.long),
        mbrId=members.m7[member],
        status=status.status,
        timestamp=request.context.broadcaster.journal.clock.now(),
    )
    return [request.response(element("ThrottlingStatusResp", of_member))]


def _rule(tag: str, rule: RuleStatus | None) -> Element | None:
    if rule is None:
        return None
    return element(
        tag,
        element("Status", currentOmtCount=rule.load, status=rule.status, until=rule.until),
        observationPeriodLength=rule.window,
        tolerancePeriodLength=rule.tolerance,
        reconnectionCoolDown=rule.cooldown,
        omtLimitL1=rule.l1,
        omtLimitL2=rule.l2,
    )
