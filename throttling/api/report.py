from base.openapi import CsvFile
from members.endpoints import Describer, Endpoint
from members.roles import Right
from throttling.report_request import download_report

describe = Describer("Throttling")


class Report(Endpoint):
    @describe("get_throttling_report", "The status changes of the last 15 days", Right.SUPERVISE)
    def get(self) -> CsvFile:
        return download_report()
