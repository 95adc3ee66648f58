"""Editing one member's rules or the default ones, and applying one rule to many members."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from base.errors import INVALID_FIELD, Refusal
from base.services import service
from base.wire import convert
from journal.journal import Journal
from journal.models import AuditEntry
from journal.turn import Turn
from members.access import page
from members.directory import Caller, Directory
from members.roles import Right
from reference import kinds
from throttling import files
from throttling.actions import rules
from throttling.gate import Gate
from throttling.models import Settings
from throttling.rulebook import Rulebook
from throttling.shapes import ThrottlingRules
from throttling.throttle import RULE_NAMES
from webgui import filters
from webgui.audit import describe_changes
from webgui.cells import address, counted
from webgui.forms import choice, several
from webgui.throttling.rule_fields import RuleForm

MAX_TICKED = 900
"""Django reads at most 1,000 fields of a form."""


class BothRulesForm(RuleForm):
    shown = forms.CharField(widget=forms.HiddenInput)

    def __init__(self, request: HttpRequest, stored: rules.Rules, *, removal: str) -> None:
        """`removal` says what removing a rule does."""
        super().__init__(request.POST or None, initial={**files.flat(stored), "shown": rules.fingerprint(stored)})
        for name in RULE_NAMES:
            self.add_rule(name, f"{name.capitalize()} rule{'' if name in stored else ' (leave it blank for none)'}")
            if name in stored:
                label = f"Remove the {name} rule, {removal}"
                self.fields[f"remove_{name}"] = forms.BooleanField(label=label, required=False)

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


@page(Right.OPERATE)
def edit(request: HttpRequest, caller: Caller, member: str) -> HttpResponse:
    def save(turn: Turn) -> str:
        new = rules.set_rules(turn, actor=caller, member=member, rules=form.sent(), shown=form.cleaned_data["shown"])
        return "Nothing was different." if new == stored else f"The throttling rules of {member} were saved."

    references = service(Journal).references
    references[Directory].check_member(member)
    stored = references[Rulebook].of(member)
    form = BothRulesForm(request, stored, removal="which lifts its restriction")
    if told := form.submit(save):
        return _done(request, told)
    missed = _missed(form, action="throttling.rules_set", subject=member)
    return _form_page(request, form, f"Throttling rules of {member}", missed=missed)


@page(Right.SUPERVISE)
def edit_defaults(request: HttpRequest, caller: Caller) -> HttpResponse:
    def save(turn: Turn) -> str:
        new = rules.set_default_rules(turn, actor=caller, rules=form.sent(), shown=form.cleaned_data["shown"])
        return "Nothing was different." if new == stored else "The default throttling rules were saved."

    if request.method == "POST":
        service(Journal).references[Directory].require(caller, Right.OPERATE)
    stored, is_read_only = Settings.current().rules_for_new_members, not caller.may(Right.OPERATE)
    form = BothRulesForm(request, stored, removal="so that a new member has none")
    for field in form.fields.values():
        field.disabled = is_read_only
    if told := form.submit(save):
        return _done(request, told)
    effect = "A new member gets these rules" if stored else "There is no default rule, so a new member is not throttled"
    return _form_page(
        request,
        form,
        "Default throttling rules",
        warnings=[(f"{effect}. A change here leaves the existing members' rules as they are.", None)],
        missed=_missed(form, action=rules.DEFAULTS_SET, subject="throttling"),
        is_read_only=is_read_only,
    )


@page(Right.OPERATE)
def apply(request: HttpRequest, caller: Caller) -> HttpResponse:
    """The first press says what will change, and the second does it if that still holds."""

    def save(turn: Turn) -> str:
        done = rules.apply_rule(turn, actor=caller, sent=sent, shown=digest)
        return f"The {sent.name} rule of {counted(len(done), 'member')} was {'set' if sent.rule else 'removed'}."

    form, references = ManyForm(request.POST or None), service(Journal).references
    form.offer("members", filters.keys_of(kinds.MEMBERS))
    form.add_rule("rule", "Values")
    context: dict[str, object] = {"verb": "Preview"}
    try:
        if form.is_valid():
            sent = form.sent()
            changes = rules.changes_for(references[Directory], references[Rulebook], sent)
            digest = rules.fingerprint(changes)
            if request.POST.get("digest") != digest:
                context["warnings"] = [(_consequence(sent, changes), None)]
                context |= {"digest": digest, "verb": "Apply"} if changes else {}
            elif told := form.submit(save):
                return _done(request, told)
    except Refusal as refusal:
        form.refuse(refusal)
    return _form_page(request, form, "Apply a rule to many members", **context)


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


def _missed(form: RuleForm, *, action: str, subject: str) -> list[tuple[AuditEntry, object]]:
    """The change that another operator saved while this form was open, if there was one."""
    latest = AuditEntry.objects.filter(action=action, subject=subject).order_by("-id")[:1] if form.is_stale else []
    return [(entry, describe_changes(entry.old, entry.new)) for entry in latest]


def _done(request: HttpRequest, told: str) -> HttpResponse:
    service(Gate).tick()
    messages.success(request, told)
    return redirect("throttling-rules")


def _form_page(request: HttpRequest, form: RuleForm, title: str, **context: object) -> HttpResponse:
    back = address("throttling-rules")
    context |= {"form": form, "title": title, "back": back, "crumbs": [("Throttling rules", back)]}
    return render(request, "webgui/form.html", context)
