from members.directory import Directory
from members.endpoints import Describer, Endpoint
from members.roles import Right
from throttling.actions.order_actions import ThrottlingActions, ThrottlingActionsChange, actions_of, set_actions
from throttling.api.status import StatusQuery

describe = Describer("Throttling")


class Actions(Endpoint):
    @describe(
        "get_throttling_order_actions",
        "What a restriction does to open orders; an operator names the member",
        Right.READ_ORDERS,
    )
    def get(self, query: StatusQuery) -> ThrottlingActions:
        member = self.references[Directory].member_asked_for(self.caller, query.member)
        return actions_of(self.caller, member)

    @describe(
        "set_throttling_order_actions",
        "Choose what a restriction does to open orders",
        Right.TRADE,
        example={"user_action": "HIBE_USER_ORDERS"},
    )
    def put(self, body: ThrottlingActionsChange) -> ThrottlingActions:
        return self.run(set_actions, actor=self.caller, change=body)
