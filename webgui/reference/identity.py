"""These pages show and change the exchange's identity, serve its logo, and show a trader its own member."""

from typing import Any

from django import forms
from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.core.files.uploadedfile import UploadedFile
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from base.errors import Refusal
from base.transfers import takes_upload
from base.wire import convert
from journal.turn import Turn
from members.access import PageRequest
from members.directory import Caller
from members.identity import actions, images
from members.models import ExchangeIdentity, Logo
from members.roles import Right
from reference import kinds, own_records, store
from webgui.common import cells
from webgui.common.action_pages import FormPage
from webgui.common.cells import address
from webgui.common.fields import checkbox, line, under
from webgui.common.forms import ActionForm, ShownRecord
from webgui.common.routes import add_page, page_at
from webgui.reference.forms import company_fields

YEAR_SECONDS = 365 * 86_400
LOGO_HELP = (
    f"A PNG or JPEG of up to {images.MAX_LOGO_BYTES // 1_024} KiB and {images.MAX_LOGO_PIXELS:,} pixels a side. "
    "It is shown on light and on dark pages, and to anyone on the login page."
)


class ExchangeForm(ActionForm):
    def clean_logo(self) -> images.Image | None:
        """Check the image before the turn starts."""
        file: UploadedFile[Any] | None = self.cleaned_data["logo"]
        try:
            return images.read_logo(file.read(images.MAX_LOGO_BYTES + 1)) if file else None
        except Refusal as refusal:
            raise forms.ValidationError(refusal.message) from None

    def save(self, turn: Turn, caller: Caller) -> actions.Identity:
        typed = self.values()
        image, is_removed = typed.pop("logo"), typed.pop("removes_logo", False)
        saved = actions.change_identity(turn, actor=caller, change=convert(typed, actions.IdentityChange))
        return actions.set_logo(turn, actor=caller, image=image) if image or is_removed else saved


ExchangeForm.base_fields = {
    "name": line("Name", "Pages, mails and statements show it."),
    "logo": forms.FileField(
        label="Logo", help_text=LOGO_HELP, required=False, widget=forms.FileInput({"accept": "image/png,image/jpeg"})
    ),
    "removes_logo": checkbox("Remove the logo"),
    "mic": under("Codes", line("MIC", "The Market Identifier Code, of four characters.", required=False)),
    "m7_code": line("M7 code", f"The market id in M7's API. If blank, {settings.EXCHANGE_ID}.", required=False),
    **company_fields(heading=""),
}


@page_at("exchange/", Right.SUPERVISE, name="exchange", menu=("Exchange", 15, "Name and codes"), wrapper=takes_upload)
def exchange(request: PageRequest, caller: Caller) -> HttpResponse:
    shown = ShownRecord(actions.TITLE, ExchangeIdentity.current, lambda row: row.revision)
    initial = forms.model_to_dict(shown.value, actions.EDITABLE)
    form = ExchangeForm(request.POST or None, request.FILES or None, initial=initial)
    if not shown.value.logo_digest:
        del form.fields["removes_logo"]
    editor = FormPage(
        request,
        "The exchange's name and codes",
        [],
        form,
        back=address("exchange"),
        record=shown,
        right_to_save=Right.OPERATE,
        template="reference/exchange.html",
    )
    return editor.respond(
        lambda turn: form.save(turn, caller),
        lambda saved: "Nothing was different." if saved.revision == shown.value.revision else "The changes were saved.",
    )


@require_safe
def logo(request: HttpRequest) -> HttpResponse:
    """Serve the logo to anyone. The headers keep a browser from running whatever else the file may hold."""
    if not (row := Logo.objects.first()):
        raise Http404
    is_current = request.GET.get("v") == row.digest
    headers = {
        "Cache-Control": f"private, max-age={YEAR_SECONDS}, immutable" if is_current else "no-cache",
        "Content-Security-Policy": "default-src 'none'; sandbox",
        "X-Content-Type-Options": "nosniff",
    }
    return HttpResponse(bytes(row.content), row.content_type, headers=headers)


add_page("logo/", logo, name="logo")


@page_at("account/member/", Right.READ_MARKET, name="own-member", wrapper=require_safe)
def own_member(request: PageRequest, caller: Caller) -> HttpResponse:
    if not caller.member:
        raise PermissionDenied("Only a member's users have this page.")
    member = store.get(kinds.MEMBERS, caller.member)
    groups = store.rows_of(kinds.GROUPS).filter(own_records.listed_for(caller, kinds.GROUPS)).order_by("code")
    facts = [("", field.label, cells.shown(getattr(member, name))) for name, field in company_fields().items()]
    facts.append(("", "M7 code", cells.shown(member.m7_code_in_effect)))
    facts += [
        ("" if at else "EICs of your balancing groups", group.code, cells.shown(group.eic))
        for at, group in enumerate(groups)
    ]
    context = {"member": member, "facts": facts, "crumbs": [("Your account", address("account"))]}
    return render(request, "reference/own_member.html", context)
