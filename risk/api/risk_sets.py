from functools import partial

from rest_framework.request import Request
from rest_framework.response import Response

from base.openapi import describe
from base.rest import Confirmation, Page, PageQuery, paged, query_of
from base.services import service
from base.wire import Id, parse
from journal import preparing
from journal.journal import Journal
from markets.listing import Listing
from markets.models import Product
from markets.queries import find_product
from members.access import Endpoint
from members.models import NOT_DELETED
from members.roles import Right
from risk import models
from risk.actions import risk_sets
from risk.actions.risk_sets import Assignment, NewRiskSet, RiskSetChange
from risk.policy import RiskPolicy
from risk.queries import find_risk_set
from risk.shapes import RiskAssignment, RiskSet, show_assignment, show_risk_set

TAG = "Risk"
ONE = {"tag": TAG, "path": {"set_id": Id}, "answers": {200: RiskSet}}
OF_PRODUCT = {"tag": TAG, "path": {"product": str}, "answers": {200: RiskAssignment}}


class RiskSets(Endpoint):
    rights = {"GET": Right.READ_CASH, "POST": Right.OPERATE}

    @describe("list_risk_sets", "Risk sets", tag=TAG, query=PageQuery, answers={200: Page[RiskSet]})
    def get(self, request: Request) -> Response:
        return paged(request, query_of(request, PageQuery), models.RiskSet.objects.all(), by=["id"], show=show_risk_set)

    @describe(
        "create_risk_set",
        "Create a risk set",
        tag=TAG,
        body=NewRiskSet,
        example={"name": "Cautious", "parameters": {"a_order_buy_positive": "1.20", "alpha_order_sell": "5"}},
        answers={201: RiskSet},
    )
    def post(self, request: Request) -> Response:
        new = parse(request.body, NewRiskSet)
        with service(Journal).turn() as turn:
            row = risk_sets.create_risk_set(turn, actor=self.caller, new=new)
        return Response(show_risk_set(row), 201)


class OneRiskSet(Endpoint):
    rights = {"GET": Right.READ_CASH, "PATCH": Right.OPERATE, "DELETE": Right.OPERATE}

    @describe("get_risk_set", "One risk set", **ONE)
    def get(self, request: Request, set_id: int) -> Response:
        return Response(show_risk_set(find_risk_set(set_id)))

    @describe(
        "change_risk_set",
        "Change a risk set, and revalue active orders and the trades since the reset",
        body=RiskSetChange,
        example={"parameters": {"a_order_buy_positive": "1.10"}},
        **ONE,
    )
    def patch(self, request: Request, set_id: int) -> Response:
        change = parse(request.body, RiskSetChange)
        action = partial(risk_sets.change_risk_set, actor=self.caller, set_id=set_id, change=change)
        row = preparing.run(service(Journal), action)
        return Response(show_risk_set(row))

    @describe("delete_risk_set", "Delete a risk set that nothing uses", query=Confirmation, **ONE)
    def delete(self, request: Request, set_id: int) -> Response:
        confirm = query_of(request, Confirmation).confirm
        action = partial(risk_sets.delete_risk_set, actor=self.caller, set_id=set_id, confirm=confirm)
        row = preparing.run(service(Journal), action)
        return Response(show_risk_set(row))


class Assignments(Endpoint):
    rights = {"GET": Right.READ_CASH}

    @describe(
        "list_risk_assignments",
        "Each product's cash check and risk sets",
        tag=TAG,
        query=PageQuery,
        answers={200: Page[RiskAssignment]},
    )
    def get(self, request: Request) -> Response:
        with service(Journal).reading() as references:
            policy, products = references[RiskPolicy], references[Listing].products
            rows, query = Product.objects.filter(NOT_DELETED), query_of(request, PageQuery)
            return paged(request, query, rows, by=["id"], show=lambda row: show_assignment(policy, products[row.id]))


class OneAssignment(Endpoint):
    rights = {"GET": Right.READ_CASH, "PUT": Right.OPERATE}

    @describe("get_risk_assignment", "One product's cash check and risk sets", **OF_PRODUCT)
    def get(self, request: Request, product: str) -> Response:
        with service(Journal).reading() as references:
            listed = references[Listing].products[find_product(product).id]
        return Response(show_assignment(references[RiskPolicy], listed))

    @describe(
        "assign_risk_sets",
        "Replace a product's risk sets, and revalue active orders and the trades since the reset",
        body=Assignment,
        example={"risk_set": "Pre-defined", "areas": {"NL": "Cautious"}},
        **OF_PRODUCT,
    )
    def put(self, request: Request, product: str) -> Response:
        assignment = parse(request.body, Assignment)
        action = partial(risk_sets.assign, actor=self.caller, product=product, assignment=assignment)
        shown = preparing.run(service(Journal), action)
        return Response(shown)
