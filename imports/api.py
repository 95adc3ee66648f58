"""The REST route of an operator's import: GET exports the records, and POST previews or applies a file."""

from collections.abc import Callable
from typing import Annotated, Any

import msgspec

from base.openapi import Spreadsheet
from base.rest import sent_file
from base.transfers import ExportQuery, download
from imports import flow
from imports.digests import Previewed
from members.endpoints import Describer, Endpoint
from members.roles import Right

describe = Describer("Files")


class ImportQuery(msgspec.Struct, forbid_unknown_fields=True):
    preview: Annotated[bool, msgspec.Meta(description="Only say what would change.")] = False
    digest: Previewed = None


class ConfirmableImportQuery(ImportQuery):
    confirm: Annotated[bool, msgspec.Meta(description="Go ahead even if it breaches a member's cash limit.")] = False


def file_endpoint(
    kind: flow.Import,
    plural: str,
    *,
    export: Callable[[Endpoint, Any], bytes],
    export_query: type[ExportQuery] = ExportQuery,
    read_right: Right = Right.SUPERVISE,
    does: str = "Create and change",
    answer: type[flow.ImportedFile] = flow.ImportedFile,
) -> type[Endpoint]:
    """`plural` names the records, in words. `export` takes the view and its parsed query."""
    name = plural.replace(" ", "_")
    export_schema: Any = export_query
    import_schema: Any = ConfirmableImportQuery if kind.may_breach else ImportQuery

    class File(Endpoint):
        @describe(f"export_{name}", f"Export the {plural}", read_right)
        def get(self, query: export_schema) -> Spreadsheet:
            return download(kind.name, query.type, export(self, query))

        @describe(
            f"import_{name}",
            f"{does} {plural} from a file: the body, or the multipart field `file`",
            kind.right,
            body=Spreadsheet,
            answers={200: answer},
        )
        def post(self, query: import_schema) -> flow.ImportedFile:
            plan = flow.preview(self.journal, kind, sent_file(self.request), actor=self.caller)
            if not query.preview:
                confirm = isinstance(query, ConfirmableImportQuery) and query.confirm
                plan = flow.apply(self.journal, plan, previewed=query.digest or "", confirm=confirm)
            return plan.answer()

    return File
