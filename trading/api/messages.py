"""Messages: a caller's own, and an operator's free text."""

from base.rest import Page
from markets import announcements
from markets.announcements import Announcement
from markets.listing import Listing
from members.endpoints import Describer, Endpoint
from members.roles import Right
from messages import queries
from messages.models import Notice
from trading.notices import inbox
from trading.notices.inbox import MessageQuery

describe = Describer("Messages")


class Messages(Endpoint):
    @describe(
        "list_messages",
        "Your messages, newest first; a page may be short although there is a next one",
        Right.READ_MARKET,
    )
    def get(self, query: MessageQuery) -> Page[queries.Message]:
        batch = inbox.read(self.references[Listing], self.caller, query)
        return Page(batch.messages, self.address_at(batch.cursor) if batch.cursor else None)

    @describe(
        "send_message",
        "Send free text to everyone or to one market area",
        Right.OPERATE,
        example={"text": "Maintenance starts at 22:00.", "severity": "warning"},
        status=201,
    )
    def post(self, body: Announcement) -> queries.Message:
        seq = self.run(announcements.send, actor=self.caller, announcement=body)
        return queries.show(Notice.objects.get(seq=seq))
