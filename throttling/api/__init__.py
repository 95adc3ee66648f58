"""The REST routes of order throttling."""

from throttling.api.order_actions import Actions
from throttling.api.report import Report
from throttling.api.rules import ApplyRule, DefaultRules, MemberRules, RulesFile
from throttling.api.settings import ExchangeSettings
from throttling.api.status import Status

__all__ = ["Actions", "ApplyRule", "DefaultRules", "ExchangeSettings", "MemberRules", "Report", "RulesFile", "Status"]
