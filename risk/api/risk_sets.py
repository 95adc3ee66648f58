from base.rest import ConfirmedRevision, Page, PageQuery
from base.wire import Id
from markets.listing import Listing
from markets.models import Product
from markets.queries import find_product
from members.endpoints import Describer, Endpoint
from members.models import NOT_DELETED
from members.roles import Right
from risk import models
from risk.actions import risk_sets
from risk.actions.risk_sets import Assignment, NewRiskSet, RiskSetChange
from risk.policy import RiskPolicy
from risk.queries import find_risk_set
from risk.schemas import RiskAssignment, RiskSet, show_assignment, show_risk_set

describe = Describer("Risk")


class RiskSets(Endpoint):
    @describe("list_risk_sets", "Risk sets", Right.READ_CASH)
    def get(self, query: PageQuery) -> Page[RiskSet]:
        return self.paged(query, models.RiskSet.objects.all(), by=["id"], show=show_risk_set)

    @describe(
        "create_risk_set",
        "Create a risk set",
        Right.OPERATE,
        example={"name": "Cautious", "parameters": {"a_order_buy_positive": "1.20", "alpha_order_sell": "5"}},
        status=201,
    )
    def post(self, body: NewRiskSet) -> RiskSet:
        return show_risk_set(self.run(risk_sets.create_risk_set, actor=self.caller, new=body))


class OneRiskSet(Endpoint):
    @describe("get_risk_set", "One risk set", Right.READ_CASH)
    def get(self, set_id: Id) -> RiskSet:
        return show_risk_set(find_risk_set(set_id))

    @describe(
        "change_risk_set",
        "Change a risk set, and revalue active orders and the trades since the reset",
        Right.OPERATE,
        example={"parameters": {"a_order_buy_positive": "1.10"}},
    )
    def patch(self, set_id: Id, body: RiskSetChange) -> RiskSet:
        return show_risk_set(self.run(risk_sets.change_risk_set, actor=self.caller, set_id=set_id, change=body))

    @describe("delete_risk_set", "Delete a risk set that nothing uses", Right.OPERATE)
    def delete(self, set_id: Id, query: ConfirmedRevision) -> RiskSet:
        row = self.run(
            risk_sets.delete_risk_set, actor=self.caller, set_id=set_id, confirm=query.confirm, revision=query.revision
        )
        return show_risk_set(row)


class Assignments(Endpoint):
    @describe("list_risk_assignments", "Each product's cash check and risk sets", Right.READ_CASH)
    def get(self, query: PageQuery) -> Page[RiskAssignment]:
        with self.journal.reading() as references:
            policy, products = references[RiskPolicy], references[Listing].products
            rows = Product.objects.filter(NOT_DELETED)
            return self.paged(query, rows, by=["id"], show=lambda row: show_assignment(policy, products[row.id]))


class OneAssignment(Endpoint):
    @describe("get_risk_assignment", "One product's cash check and risk sets", Right.READ_CASH)
    def get(self, product: str) -> RiskAssignment:
        with self.journal.reading() as references:
            listed = references[Listing].products[find_product(product).id]
        return show_assignment(references[RiskPolicy], listed)

    @describe(
        "assign_risk_sets",
        "Replace a product's risk sets, and revalue active orders and the trades since the reset",
        Right.OPERATE,
        example={"risk_set": "Pre-defined", "areas": {"NL": "Cautious"}},
    )
    def put(self, product: str, body: Assignment) -> RiskAssignment:
        return self.run(risk_sets.assign, actor=self.caller, product=product, assignment=body)
