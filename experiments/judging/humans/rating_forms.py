"""The forms that ratings are published in, each turned into the same rows."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from objectives.support.errors import InputError, abridged, require_known, spelt, warn
from objectives.text.scores import is_system_and_score
from objectives.text.tables import SEGMENT_COLUMNS, SYSTEM_COLUMNS, Sheet, TableRow, TextTable, plain_name
from objectives.text.values import as_number

NO_SCORE = ("", "none", "nan", "na", "n/a", "null", "#n/a")
# What each column may be called.
_SPELLINGS = {
    "system": SYSTEM_COLUMNS,
    "segment": SEGMENT_COLUMNS,
    "rater": ("rater", "annotator", "judge", "username", "user", "rater_id", "annotator_id", "workerid"),
    "criterion": ("criterion", "aspect", "dimension"),
    "score": ("score", "rating", "mqm_avg_score", "mqm_score"),
    "document": ("doc", "document", "docid", "doc_name"),
    "kind": ("itemtype",),
    "category": ("category",),
    "severity": ("severity",),
}
# Columns that say what was rated and when, and could not change a result.
_CONTEXT = (
    "", "source", "target", "reference", "translation", "comment", "metadata", "doc_id", "docsegid", "screen",
    "timestart", "timeend", "srclang", "trglang", "isdocscore", "errorspans",
)  # fmt: skip
_APPRAISE_KINDS = ("TGT", "BAD", "REF", "CHK")  # only the first is a rating; the rest check the rater
_APPRAISE = ["username", "system", "itemId", "itemType", "srcLang", "trgLang", "score"]
_APPRAISE_DOCUMENTS = ["docId", "isDocScore"]
_APPRAISE_ESA = [*_APPRAISE_DOCUMENTS, "errorSpans", "timeStart", "timeEnd"]
# WMT24 fills a rater's quota with repeated and partial documents, and marks them in the document's name.
_FILLERS = ("#dup", "#incomplete")
# Freitag et al. (2021), Table 1, with WMT24's additions. A HOTW test is an error planted to check the rater.
_MQM_COSTS = {"critical": 5.0, "major": 5.0, "minor": 1.0, "neutral": 0.0, "no_error": 0.0, "hotw_test": 0.0}
_MQM_PUNCTUATION, _MQM_NON_TRANSLATION = 0.1, 25.0
_MQM_NOT_ERRORS = ("source_issue", "creative_reinterpretation")


class RatingRow(NamedTuple):
    where: str
    system: str
    segment: str
    rater: str
    criterion: str
    score: str  # as written


def rating_rows(sheet: Sheet, columns: Mapping[str, str], ignored: Sequence[str]) -> list[RatingRow]:
    """One row for each rating. `columns` maps roles such as "score" to a header or a column number."""
    for role in columns:
        require_known("role of a column", role, _SPELLINGS)
    table = _find_table(sheet, columns).without_totals()
    named = {role: table.index(name) for role, name in columns.items()}
    taken = {*named.values(), *map(table.index, ignored)}
    found = {role: table.find(names) for role, names in _SPELLINGS.items() if role not in named}
    places = named | {
        role: place for role, place in found.items() if place is not None and place not in taken
    }
    if "score" in places:
        places = {role: place for role, place in places.items() if role not in ("category", "severity")}
    unused = [
        i
        for i, name in enumerate(table.header)
        if i not in {*taken, *places.values()} and plain_name(name) not in _CONTEXT
    ]
    cells = _without_checks(table, places)

    def row_of(where: str, row: list[str], **instead: str) -> RatingRow:
        values = {role: row[place] for role, place in places.items()} | instead
        return RatingRow(where, *(values.get(role, "") for role in RatingRow._fields[1:]))

    costs: list[float] = []
    if "score" in places and "system" in places:
        rows = [row_of(*entry) for entry in cells]
    elif "severity" in places and "system" in places:
        category = places.get("category")
        costs = [
            _mqm_cost("" if category is None else row[category], row[places["severity"]], where)
            for where, row in cells
        ]
        rows = [row_of(*entry) for entry in cells]
    else:  # a column for each system, or for each criterion
        role = "criterion" if "system" in places else "system"
        wide = [i for i in unused if _holds_scores([row[i] for _, row in cells])]
        if not wide and cells:
            raise _no_header(sheet.source)
        unused = [i for i in unused if i not in wide]
        rows = [
            row_of(where, row, **{role: table.header[i], "score": row[i]})
            for where, row in cells
            for i in wide
        ]
        cells = [entry for entry in cells for _ in wide]
    if "document" in places and "segment" in places:
        rows = _by_document(rows, [row[places["document"]] for _, row in cells])
    if costs:
        rows = _summed(rows, costs)
    if unused and not table.header[0].isdecimal():
        name = table.header[unused[0]]
        warn(
            f"{sheet.source}: the column {abridged(table.header[i] for i in unused)} is not used. "
            f"Give it a role, as in {spelt('columns', f'rater={name}')}, or ignore it with "
            f"{spelt('ignore_field', name)}"
        )
    if "segment" not in places:
        warn(
            f"{sheet.source} has no segment column, so repeated ratings of one output count as "
            f"independent; if there is one, name it, as in {spelt('columns', 'segment=NAME')}"
        )
    return rows


def _find_table(sheet: Sheet, columns: Mapping[str, str]) -> TextTable:
    def has(cells: list[str], role: str) -> bool:
        if columns.get(role, "").isdecimal():
            return 0 < int(columns[role][:9]) <= len(cells)
        names = [columns[role]] if role in columns else _SPELLINGS[role]
        return not set(map(plain_name, cells)).isdisjoint(map(plain_name, names))

    def is_header(cells: list[str]) -> bool:
        known = sum(has(cells, role) for role in _SPELLINGS)
        # A title may mention both words, but then most of its words are not column names.
        is_title = len(cells) > 2 * known and any(
            " ".join(cells) == line.strip() for line in sheet.lines[:50]
        )
        return has(cells, "system") and (has(cells, "score") or has(cells, "severity")) and not is_title

    def is_wide_header(cells: list[str]) -> bool:
        column_per_system = has(cells, "segment") and len(cells) > 2 and not has(cells, "score")
        column_per_criterion = has(cells, "system") and (has(cells, "segment") or has(cells, "rater"))
        return column_per_system or column_per_criterion

    def is_appraise(cells: list[str]) -> bool:
        return len(cells) >= len(_APPRAISE) and cells[3] in _APPRAISE_KINDS

    if columns.get("score", "").isdecimal():
        place = int(columns["score"][:9]) - 1
        table = sheet.bare_table(
            lambda cells: 0 <= place < len(cells) and _holds_scores([cells[place]], at_least=0)
        )
        if table := table or sheet.table(lambda cells: 0 <= place < len(cells)):
            return table
    if table := sheet.table(is_header):
        return table
    if table := sheet.bare_table(is_appraise):
        later = _APPRAISE_DOCUMENTS if len(table.header) > 10 else []
        if len(table.header) == len(_APPRAISE) + len(_APPRAISE_ESA):
            later = _APPRAISE_ESA
        return TextTable(
            table.source, [*_APPRAISE, *later, *[""] * len(table.header)][: len(table.header)], table.rows
        )
    if table := sheet.bare_table(is_system_and_score):
        return _numbered_by_system(table)
    if table := sheet.table(is_wide_header):
        return table
    raise _no_header(sheet.source)


def _no_header(source: str) -> InputError:
    return InputError(
        f"{source}: found no header with the columns `system` and `score` (and optionally segment, "
        f"rater, criterion). Name others by header or number, as in {spelt('columns', 'score=3')}. A table "
        f"with a column for each system needs a column `segment`"
    )


def _numbered_by_system(table: TextTable) -> TextTable:
    """mt-metrics-eval lists each system's segments in order."""
    seen, rows = Counter[str](), []
    for row in table.rows:
        rows.append(row._replace(cells=[*row.cells, str(seen[row.cells[0]])]))
        seen[row.cells[0]] += 1
    return TextTable(table.source, ["system", "score", "segment"], rows)


def _without_checks(table: TextTable, places: Mapping[str, int]) -> list[tuple[str, list[str]]]:
    """Keep only the real ratings of an Appraise export. Other tables are left whole.

    An output that several systems share is rated once, and gives a row for each of them.
    """
    if "kind" not in places or "system" not in places:
        return list(table.rows)
    languages, kept, skipped = [table.find([name]) for name in ("srcLang", "trgLang")], [], Counter[str]()
    whole = table.find(["isDocScore"])
    for row in table.rows:
        if reason := _why_no_rating(row.cells, places, whole):
            skipped[reason] += 1
        else:
            kept.append(row)
    latest = _latest_ratings(table, kept, places)
    skipped["ratings that the rater later changed"] = len(kept) - len(latest)
    if len(pairs := {"-".join(row.cells[i] for i in languages if i is not None) for row in kept}) > 1:
        raise InputError(
            f"{table.source} holds several language pairs ({abridged(sorted(pairs))}); keep the rows of one"
        )
    for reason, count in (+skipped).items():
        warn(f"{table.source}: {count:,} of {len(table.rows):,} rows are {reason}, and are skipped")
    place = places["system"]
    return [
        (where, [*cells[:place], system, *cells[place + 1 :]])
        for where, cells in latest
        for system in cells[place].split("+")
    ]


def _why_no_rating(cells: list[str], places: Mapping[str, int], whole_document: int | None) -> str | None:
    document = cells[places["document"]] if "document" in places else ""
    if cells[places["kind"]] != "TGT" or (whole_document is not None and cells[whole_document] == "True"):
        return "quality control or about whole documents"
    if "tutorial" in cells[places["system"]]:
        return "from the raters' tutorial"
    if any(mark in document for mark in _FILLERS):
        return f"fillers ({' or '.join(_FILLERS)})"
    return "of the canary line, which is not a sentence" if document == "canary" else None


def _latest_ratings(table: TextTable, rows: list[TableRow], places: Mapping[str, int]) -> list[TableRow]:
    """An ESA export has a row for each time that a rater saved a segment. The last counts, as at WMT24."""
    end = table.find(["timeEnd"])
    if end is None or table.find(["errorSpans"]) is None or not {"rater", "segment"} <= places.keys():
        return rows
    key_columns = [places[role] for role in ("rater", "system", "document", "segment") if role in places]
    keys = [tuple(row.cells[i] for i in key_columns) for row in rows]
    times = [as_number(row.cells[end]) or 0.0 for row in rows]
    last = {key: time for time, key in sorted(zip(times, keys, strict=True))}
    return [row for row, key, time in zip(rows, keys, times, strict=True) if time == last[key]]


def _holds_scores(cells: list[str], at_least: int = 1) -> bool:
    given = [cell for cell in cells if cell.lower() not in NO_SCORE]
    numbers = sum(as_number(cell.replace(",", ".")) is not None for cell in given)
    return len(given) >= at_least and 2 * numbers >= len(given)


def _mqm_cost(category: str, severity: str, where: str) -> float:
    kinds = [plain_name(part) for part in category.split("/")]
    if any(kind in _MQM_NOT_ERRORS for kind in kinds) or (not severity and kinds in ([""], ["no_error"])):
        return 0.0
    if plain_name(severity) not in _MQM_COSTS:
        raise InputError(
            f"{where}: no weight is known for the severity {severity[:40]!r}; add a column `score`"
        )
    cost = _MQM_COSTS[plain_name(severity)]
    if cost and kinds[0].startswith("non_translation"):
        return _MQM_NON_TRANSLATION
    is_punctuation = plain_name(severity) == "minor" and kinds[:2] == ["fluency", "punctuation"]
    return _MQM_PUNCTUATION if is_punctuation else cost


def _summed(errors: list[RatingRow], costs: list[float]) -> list[RatingRow]:
    """One rating for each rater of each output: minus the sum of its errors' costs."""
    ratings: dict[tuple[str, ...], tuple[str, float]] = {}
    for error, cost in zip(errors, costs, strict=True):
        where, total = ratings.get(error[1:5], (error.where, 0.0))
        ratings[error[1:5]] = where, total - cost
    return [RatingRow._make((where, *key, repr(round(total, 9)))) for key, (where, total) in ratings.items()]


def _by_document(rows: list[RatingRow], documents: list[str]) -> list[RatingRow]:
    """If segment numbers restart in each document, put the document's name before them."""
    pairs = {(row.segment, document) for row, document in zip(rows, documents, strict=True)}
    if len(pairs) == len({segment for segment, _ in pairs}):
        return rows
    return [
        row._replace(segment=f"{document}:{row.segment}")
        for row, document in zip(rows, documents, strict=True)
    ]
