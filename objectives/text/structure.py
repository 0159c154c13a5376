"""Telling a structured file from plain sentences, by its contents."""

from pathlib import PurePath

from objectives.support.errors import InputError
from objectives.text.fields import Fields
from objectives.text.json_fields import json_fields
from objectives.text.json_values import is_json, without_fence
from objectives.text.line_fields import (
    annotated_fields,
    conll_fields,
    fairseq_fields,
    id_fields,
    kbest_list_refused,
)
from objectives.text.table_fields import bare_fields, table_fields, workbook_fields
from objectives.text.tables import Sheet

PLAIN = "plain"  # FILE:plain reads each line as it is


def find_fields(sheet: Sheet, wanted: str | None, id_name: str | None = None) -> Fields | None:
    """None for plain sentences. A field that the user named, `wanted`, is evidence of structure."""
    lines, file = sheet.lines, sheet.source
    if sheet.is_workbook:
        return workbook_fields(sheet, wanted)
    suffixes = {suffix.lower() for suffix in PurePath(file).suffixes[-2:]}
    is_named_as_json = bool(suffixes & {".json", ".jsonl", ".ndjson"})
    if is_json(lines) or (is_named_as_json and lines and all(line[:1] in '"[{' for line in lines)):
        return json_fields(lines, file) if any(lines) else None
    if (
        lines
        and all(line.startswith("{'") and line.rstrip().endswith("}") for line in lines if line)
        and lines[0]
    ):
        raise InputError(
            f"{file} holds Python dicts, which are not JSON; write them with json.dumps, or write "
            f"{file}:{PLAIN} to read each line as a sentence"
        )
    is_named_as_table = bool(suffixes & {".csv", ".tsv"})
    fields = (
        fairseq_fields(lines, file)
        or conll_fields(lines, file)
        or table_fields(Sheet(file, lines=without_fence(lines)), wanted, is_named_as_table)
        or annotated_fields(lines, file)
    )
    if fields:
        return fields
    # FILE:text asks for the text beside an id, even if a tab or a comma stands between them.
    if wanted == "text" or id_name == "id":
        return id_fields(lines, file, first_word_is_id=id_name == "id")
    if fields := bare_fields(sheet, wanted, is_named_as_table):
        ids = fields.columns["1"]
        if fields.id_names and "|||" in lines[0] and len(set(ids)) < len(ids):
            raise kbest_list_refused(file, str(next(name for name in ids if ids.count(name) > 1)))
        return fields
    return id_fields(lines, file)
