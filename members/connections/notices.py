from members.connections.models import Action
from messages.notices import NoticeKind

LOGGED_IN = NoticeKind(4, "Login", "info", "{user} of {member} has logged in {how}.", "BALGRP")
TRADER_LOGGED_IN = NoticeKind(5, "Login", "info", "{user} of {member} has logged in {how}.", "ADMIN")
LOGGED_IN_WITHOUT_MEMBER = NoticeKind(7, "Login", "info", "{user} ({role}) has logged in {how}.", "ADMIN")
LOGGED_OUT = NoticeKind(6, "logout", "info", "{user} has logged out.", "BALGRP")

_LOST = "{user}'s connection ended without a logout. "
LOST: dict[str, NoticeKind] = {
    Action.NO: NoticeKind(136, "logout_action_no_action", "warning", _LOST + "No order was changed.", "BALGRP"),
    Action.USER: NoticeKind(
        137, "logout_action_deactivate_myorders", "critical", _LOST + "That user's orders are hibernated.", "BALGRP"
    ),
    Action.GROUPS: NoticeKind(
        138, "logout_action_deactivate_bgorders", "critical", _LOST + "All orders of {group} are hibernated.", "BALGRP"
    ),
}

_BACK = "{user} is back after losing a connection at {detected_at}."
_CHECK = " Look over the orders, and the trades made meanwhile."
BACK: dict[str, NoticeKind] = {
    Action.NO: NoticeKind(
        139, "connection_loss_no_action", "warning", _BACK + " The orders stayed in the market." + _CHECK, "BALGRP"
    ),
    Action.USER: NoticeKind(
        140,
        "connection_loss_deactivate_myorders",
        "warning",
        _BACK + " That user's orders were hibernated then." + _CHECK,
        "BALGRP",
    ),
    Action.GROUPS: NoticeKind(
        141,
        "connection_loss_deactivate_bgorders",
        "warning",
        _BACK + " All orders of {hibernated} were hibernated then." + _CHECK,
        "BALGRP",
    ),
}
BACK_WITHOUT_MEMBER = NoticeKind(142, "connection_loss_admin", "info", _BACK, "BALGRP")
