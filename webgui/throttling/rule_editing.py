"""These pages edit one member's rules or the default ones, and apply one rule to many members."""

from django.db.models import Count
from django.http import HttpResponse

from base.errors import INVALID_FIELD
from base.services import service
from base.text import counted
from base.wire import convert
from journal.models import AuditEntry
from members.access import PageRequest
from members.directory import Caller, Directory
from members.revisions import fingerprint
from members.roles import Right
from reference import kinds
from throttling import files
from throttling.actions import rules
from throttling.actions.changes import hibernations
from throttling.gate.gate import Gate
from throttling.models import Settings
from throttling.rulebook import Rulebook
from throttling.schemas import ThrottlingRules
from throttling.throttle import RULE_NAMES
from trading.book.order import ACTIVE
from trading.queries import live_orders
from webgui.audit.trail import describe_changes
from webgui.common import filters
from webgui.common.action_pages import FormPage
from webgui.common.fields import checkbox, choice, several
from webgui.common.forms import ShownRecord
from webgui.common.routes import page_at
from webgui.throttling.rule_fields import RuleForm

MAX_TICKED = 900
"""Django reads at most 1,000 fields of a form."""
CRUMBS = [("Throttling rules", "/throttling/rules/")]
UNCHANGED = "Nothing was different."


class ThrottlingPage(FormPage):
    def report(self, message: str) -> None:
        """Make the gate apply the change before the next page shows its effect."""
        service(Gate).tick()
        super().report(message)


class BothRulesForm(RuleForm):
    def __init__(self, request: PageRequest, stored: rules.Rules, *, removal: str) -> None:
        """`removal` says what removing a rule does."""
        super().__init__(request.POST or None, initial=dict(files.flat(stored)))
        for name in RULE_NAMES:
            self.add_rule(name, f"{name.capitalize()} rule{'' if name in stored else ' (leave it blank for none)'}")
            if name in stored:
                self.fields[f"remove_{name}"] = checkbox(f"Remove the {name} rule, {removal}")

    def sent(self) -> ThrottlingRules:
        kept = [name for name in RULE_NAMES if not self.cleaned_data.get(f"remove_{name}")]
        return convert({name: self.rule(name) or None for name in kept}, ThrottlingRules)


class ManyForm(RuleForm):
    name = choice("Rule", [(name, name.capitalize()) for name in RULE_NAMES], "Each member's other rule stays.")
    change = choice("Change", [("set", "Set it to the values below"), ("remove", "Remove it")])
    scope = choice("For", [("ticked", "The members ticked below"), ("all", "All members")])
    members = several("Members", f"Tick at most {MAX_TICKED}. For more, import a file.")

    def sent(self) -> rules.RuleForMany:
        typed = self.cleaned_data
        if (typed["scope"] == "all") == bool(typed["members"]):
            cause = "must have no tick for all members" if typed["members"] else "needs at least one tick"
            raise INVALID_FIELD(field="members", cause=cause)
        rule = self.rule("rule") if typed["change"] == "set" else None
        return convert({"name": typed["name"], "rule": rule, "members": typed["members"] or "all"}, rules.RuleForMany)


@page_at("throttling/rules/<str:member>/edit/", Right.OPERATE, name="throttling-rules-edit")
def edit(request: PageRequest, caller: Caller, member: str) -> HttpResponse:
    journal = request.journal
    journal.references[Directory].check_member(member)
    shown = ShownRecord(f"the rules of {member}", lambda: journal.references[Rulebook].of(member))
    form = BothRulesForm(request, shown.value, removal="which lifts its restriction")
    editor = ThrottlingPage(request, f"Throttling rules of {member}", CRUMBS, form, record=shown)
    _warn_of_hibernation(editor, [member])
    return editor.respond(
        lambda turn: rules.set_rules(turn, actor=caller, member=member, rules=form.sent()),
        lambda new: UNCHANGED if new == shown.value else f"The throttling rules of {member} were saved.",
        missed=lambda: _missed(form, action="throttling.rules_set", subject=member),
    )


@page_at("throttling/rules/-/defaults/", Right.SUPERVISE, name="throttling-rules-defaults")
def edit_defaults(request: PageRequest, caller: Caller) -> HttpResponse:
    shown = ShownRecord("the default rules", lambda: Settings.current().rules_for_new_members)
    stored = shown.value
    form = BothRulesForm(request, stored, removal="so that a new member has none")
    effect = "A new member gets these rules" if stored else "There is no default rule, so a new member is not throttled"
    editor = ThrottlingPage(
        request, "Default throttling rules", CRUMBS, form, record=shown, right_to_save=Right.OPERATE
    )
    editor.warn(f"{effect}. A change here leaves the existing members' rules as they are.")
    return editor.respond(
        lambda turn: rules.set_default_rules(turn, actor=caller, rules=form.sent()),
        lambda new: UNCHANGED if new == stored else "The default throttling rules were saved.",
        missed=lambda: _missed(form, action=rules.DEFAULTS_SET, subject="throttling"),
    )


@page_at("throttling/rules/-/apply/", Right.OPERATE, name="throttling-rules-apply")
def apply(request: PageRequest, caller: Caller) -> HttpResponse:
    """The first press says what will change, and the second does it if that still holds."""

    def plan() -> tuple[rules.RuleForMany, list[rules.Change]]:
        sent = form.sent()
        return sent, rules.changes_for(request.references[Directory], request.references[Rulebook], sent)

    form = ManyForm(request.POST or None)
    form.offer("members", filters.keys_of(kinds.MEMBERS))
    form.add_rule("rule", "Values")
    editor = ThrottlingPage(request, "Apply a rule to many members", CRUMBS, form, verb="Preview")
    if (planned := form.attempt(plan)) is None:
        return editor.show()
    sent, changes = planned
    digest, change = fingerprint(changes), "set" if sent.rule else "removed"
    if request.POST.get("digest") == digest:
        return editor.respond(
            lambda turn: rules.apply_rule(turn, actor=caller, sent=sent, shown=digest),
            lambda done: f"The {sent.name} rule of {counted(len(done), 'member')} was {change}.",
        )
    editor.warn(_consequence(sent, changes))
    _warn_of_hibernation(editor, [one.member for one in changes if sent.rule])
    return editor.show(digest=digest, verb="Apply") if changes else editor.show()


def _consequence(sent: rules.RuleForMany, changes: list[rules.Change]) -> str:
    if not changes:
        return "Nothing would change: these members are like that already."
    members, replaced = counted(len(changes), "member"), sum(sent.name in change.old for change in changes)
    if sent.rule is None:
        return f"This removes the {sent.name} rule of {members}, and lifts its restrictions. Nothing is saved yet."
    return (
        f"This sets the {sent.name} rule of {members}, and replaces {counted(replaced, 'rule')}. "
        "Their present loads are judged by it at once. Nothing is saved yet."
    )


def _warn_of_hibernation(editor: FormPage, members: list[str]) -> None:
    """Warn of the orders that a restriction of these members would hibernate, as a tighter rule can bring one about."""
    asked = {(one.member, one.user, one.group) for one in hibernations(editor.request.references[Directory], members)}
    active = live_orders().filter(member__in={member for member, _, _ in asked}, state=ACTIVE)
    count = sum(
        orders
        for member, user, group, orders in active.values_list("member", "user", "group").annotate(Count("id"))
        if asked & {(member, None, None), (member, user, None), (member, None, group)}
    )
    text = f"A tighter rule can restrict at once, and a restriction would hibernate {counted(count, 'active order')}."
    if count:
        editor.warn(text)


def _missed(form: RuleForm, *, action: str, subject: str) -> list[tuple[AuditEntry, object]]:
    """Give the change that another operator saved while this form was open, if there was one."""
    latest = AuditEntry.objects.filter(action=action, subject=subject).order_by("-id")[:1] if form.is_stale else []
    return [(entry, describe_changes(entry.old, entry.new)) for entry in latest]
