"""The demo's auction FRA, and files for it."""

from tests.support.rig import A, Answer

LINEAR_HEADER = "Portfolio;BiddingLevel;OrderId;Version;User ID;Period;" + ";".join(f"{n}P;{n}V" for n in range(1, 11))
BLOCK_HEADER = "Portfolio;BiddingLevel;OrderId;Version;User ID;BlockCode;BlockPRM;MAR;Price;1;2;3;4;5;6"
GUIDE_CURVE = "0;100;2.71;100;2.71;90;5.00;90;5.00;80;10.12;80;10.12;55;15.41;55;15.41;10;20;10"
"""The guide's example 2.3.1.1."""


def curve(points=GUIDE_CURVE, *, period=1, order="", portfolio="TM001-T01", level="LFS"):
    return f"{portfolio};{level};{order};;;{period};{points}"


def block(order="", parent="", *, price=10, volumes="-10", portfolio="TM001-T01", level="LFS"):
    return f"{portfolio};{level};{order};;;{'C02' if parent else 'C01'};{parent};;{price};{volumes}"


def grouped(code, number, *, order="", **more):
    """A block of an exclusive group or a loop."""
    return block(order, **more).replace(";C01;;", f";{code};{number};")


GUIDE_BLOCKS = (
    block(1, price="12.32", volumes="-10;-10"),
    block(2, 1, price=18, volumes="-12"),
    block(3, price=15, volumes=";;-15"),
)
"""The guide's example 2.4.4."""


def file_of(kind, *rows):
    return "\r\n".join([LINEAR_HEADER if kind == "linear" else BLOCK_HEADER, *rows, ""]).encode()


def set_cash_terms(rig, **terms):
    rig.operate("PATCH", "auctions/FRA/", terms)


class Desk:
    """The open session, through the API."""

    def __init__(self, rig):
        self.rig = rig
        self.id = rig.results(A, "auction-sessions/?state=open&auction=FRA")[0]["id"]
        self.path = f"auction-sessions/{self.id}/"

    def post(self, kind, content, query="", *, user=A, **headers):
        url = f"/api/v1/{self.path}{kind}-orders/?{query}"
        return self.rig.browser(None).post(url, content, "text/csv", headers=self.rig.headers(user) | headers)

    def upload(self, kind, *rows, query="", user=A, **headers):
        response = self.post(kind, file_of(kind, *rows), query, user=user, **headers)
        return Answer(response.status_code, response.json())

    def submit(self, kind, *rows, **options):
        """An upload that must succeed. Gives the ids of the file's orders."""
        answer = self.upload(kind, *rows, **options)
        assert answer.status == 201, answer
        return [order["id"] for order in answer["orders"] if order["action"] != "deleted"]

    def faults(self, kind, *rows, **options):
        answer = self.upload(kind, *rows, **options)
        assert answer.status == 422, answer
        return [(error["code"], error.get("line"), error.get("column")) for error in answer["errors"]]

    def orders(self, kind, user=A):
        return self.rig.results(user, f"{self.path}{kind}-orders/?page_size=1000")

    def get(self, path, user=A):
        return self.rig.browser(None).get(f"/api/v1/{self.path}{path}", headers=self.rig.headers(user))
