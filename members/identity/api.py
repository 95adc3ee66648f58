"""These REST routes show and change the exchange's own name, codes and logo."""

from django.urls import path

from base.openapi import BinaryFile
from base.rest import Revision, sent_file
from base.transfers import takes_upload
from members.endpoints import Describer, Endpoint
from members.identity import actions
from members.identity.actions import Identity, IdentityChange
from members.identity.images import read_logo
from members.models import ExchangeIdentity
from members.roles import Right

describe = Describer("Reference data")


class Exchange(Endpoint):
    @describe("get_exchange", "The exchange's name, codes and logo", Right.USE_ACCOUNT)
    def get(self) -> Identity:
        return actions.show(ExchangeIdentity.current())

    @describe(
        "change_exchange",
        "Change the exchange's name and codes; what is left out stays",
        Right.OPERATE,
        example={"name": "Northern Power Exchange", "mic": "XNPE"},
    )
    def patch(self, body: IdentityChange) -> Identity:
        return self.run(actions.change_identity, actor=self.caller, change=body)


class Logo(Endpoint):
    @describe(
        "set_logo", "Set the logo: a PNG or JPEG as the body, or as the field `file`", Right.OPERATE, body=BinaryFile
    )
    def post(self, query: Revision) -> Identity:
        image = read_logo(sent_file(self.request))
        return self.run(actions.set_logo, actor=self.caller, image=image, revision=query.revision)

    @describe("delete_logo", "Remove the logo", Right.OPERATE)
    def delete(self, revision: int | None) -> Identity:
        return self.run(actions.set_logo, actor=self.caller, image=None, revision=revision)


routes = [path("exchange/", Exchange.as_view()), path("exchange/logo/", takes_upload(Logo.as_view()))]
