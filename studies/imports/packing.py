"""An opened file as JSON for a worker. It has only the columns that the import would store."""

import datetime as dt
from dataclasses import asdict, replace
from typing import Any

from studies.access import Access
from studies.imports import formats
from studies.imports.choices import Choices, ImportMessages
from studies.imports.preview import OpenedFile
from studies.imports.source import Column, Source
from studies.tables import Table, TableOptions
from studies.tables.rows import Row


def pack(file: OpenedFile, digest: str) -> dict[str, Any]:
    assert file.source  # a file that could not be opened is refused at once
    table, choices = file.source.table, file.choices
    return {
        "digest": digest,
        "file_name": file.messages.file,
        "sha256": file.sha256,
        "notes": file.messages.notes,
        "format": file.source.format.name,
        "mapping": dict(file.source.mapping),
        "columns": [asdict(replace(column, example="")) for column in file.source.columns],
        "table": {
            "header": table.header,
            "rows": table.rows,
            "options": asdict(table.options),
            "separator": table.separator,
            "notes": table.notes,
        },
        "choices": {
            "options": asdict(choices.options),
            "subject_code": choices.subject_code,
            "site": choices.site and choices.site.pk,
            "consented_on": choices.consented_on and choices.consented_on.isoformat(),
            "device": choices.device and choices.device.pk,
            "day": choices.day and choices.day.isoformat(),
            "new_session": choices.new_session,
            "keep_doubtful": choices.keep_doubtful,
        },
    }


def unpack(access: Access, packed: dict[str, Any]) -> tuple[OpenedFile, str]:
    """The file, and the digest of the preview that the user confirmed."""
    name, cells, chosen = packed["file_name"], packed["table"], packed["choices"]
    table = Table(
        name,
        tuple(cells["header"]),
        tuple(Row(number, tuple(map(_cell, row))) for number, row in cells["rows"]),
        TableOptions(**cells["options"]),
        cells["separator"],
        notes=tuple(cells["notes"]),
    )
    kind = next((each for each in formats.FORMATS if each.name == packed["format"]), formats.TABLE)
    columns = tuple(Column(**column) for column in packed["columns"])
    choices = Choices(
        packed["mapping"],
        TableOptions(**chosen["options"]),
        chosen["subject_code"],
        access.sites().filter(pk=chosen["site"]).first(),
        _date(chosen["consented_on"]),
        access.devices().filter(pk=chosen["device"]).first(),
        _date(chosen["day"]),
        chosen["new_session"],
        chosen["keep_doubtful"],
    )
    source = Source(kind, table, columns, packed["mapping"])
    messages = ImportMessages(name, notes=list(packed["notes"]))
    return OpenedFile(packed["sha256"], choices, messages, source), packed["digest"]


def _cell(value: str | float) -> str | float:
    """PostgreSQL may return 120.0 as 120."""
    return value if isinstance(value, str) else float(value)


def _date(text: str | None) -> dt.date | None:
    return dt.date.fromisoformat(text) if text else None
