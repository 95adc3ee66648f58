from base.rest import Page, PageQuery, given
from base.wire import Id, Label
from members.directory import Directory
from members.endpoints import Describer, Endpoint
from members.roles import Right
from risk import queries
from risk.actions import volume_limits
from risk.actions.volume_limits import NewVolumeLimit, VolumeLimitChange
from risk.positions.holdings import Commodity
from risk.schemas import VolumeLimit, show_volume_limit

describe = Describer("Risk")


class VolumeLimitQuery(PageQuery, frozen=True):
    member: Label | None = None
    product: Label | None = None
    commodity: Commodity | None = None


class VolumeLimits(Endpoint):
    @describe(
        "list_volume_limits", "Volume and commodity limits; a member's include those for each member", Right.READ_CASH
    )
    def get(self, query: VolumeLimitQuery) -> Page[VolumeLimit]:
        members = queries.members_asked_for(self.references[Directory], self.caller, query.member)
        filters = given(product__name=query.product, commodity=query.commodity)
        rows = queries.volume_limits_seen_by(members).filter(**filters)
        return self.paged(query, rows, by=["id"], show=show_volume_limit)

    @describe(
        "create_volume_limit",
        "Limit the orders in a product, or the position in a commodity, for each member or for one",
        Right.OPERATE,
        example={"product": "Intraday_Hour_Power", "member": "TM001", "max_quantity": "50", "max_position": "400"},
        status=201,
    )
    def post(self, body: NewVolumeLimit) -> VolumeLimit:
        return show_volume_limit(self.run(volume_limits.create_volume_limit, actor=self.caller, new=body))


class OneVolumeLimit(Endpoint):
    @describe("get_volume_limit", "One volume limit", Right.READ_CASH)
    def get(self, limit_id: Id) -> VolumeLimit:
        return show_volume_limit(queries.find_volume_limit(self.caller.visible, limit_id))

    @describe("change_volume_limit", "Change a volume limit", Right.OPERATE, example={"max_amount": "25000.00"})
    def patch(self, limit_id: Id, body: VolumeLimitChange) -> VolumeLimit:
        row = self.run(volume_limits.change_volume_limit, actor=self.caller, limit_id=limit_id, change=body)
        return show_volume_limit(row)

    @describe("delete_volume_limit", "Delete a volume limit", Right.OPERATE)
    def delete(self, limit_id: Id, revision: int | None) -> VolumeLimit:
        row = self.run(volume_limits.delete_volume_limit, actor=self.caller, limit_id=limit_id, revision=revision)
        return show_volume_limit(row)
