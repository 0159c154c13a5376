"""Tables of human ratings, as spreadsheets save them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from unicodedata import normalize

import numpy as np

from experiments.judging.rating_forms import NO_SCORE, RatingRow, rating_rows
from objectives.support.arrays import Array, divide
from objectives.support.display import Row, Tabular
from objectives.support.errors import InputError, require_known, spelt, warn
from objectives.text.numbers import finite_number
from objectives.text.reading import FilePath
from objectives.text.tables import Sheet

_COLUMNS = ("system", "segment", "rater", "criterion", "score")
_GROUPED_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True, eq=False)
class Ratings(Tabular):
    """One entry a rating. The columns other than `system` and `score` may be all empty strings."""

    system: Array
    segment: Array
    rater: Array
    criterion: Array
    score: Array

    @property
    def criteria(self) -> list[str]:
        return list(dict.fromkeys(self.criterion.tolist()))

    def by_segment(self, criterion: str, standardize: bool = True) -> dict[str, dict[str, float]]:
        """system -> segment -> the mean rating, after turning each rater's scores into z-scores."""
        criterion = next(
            (known for known in self.criteria if known.casefold() == criterion.casefold()), criterion
        )
        require_known("criterion", criterion, self.criteria)
        chosen = np.flatnonzero(self.criterion == criterion)
        scores = z_scores(self.score[chosen], self.rater[chosen]) if standardize else self.score[chosen]
        collected: dict[str, dict[str, list[float]]] = {}
        for row, score in zip(chosen.tolist(), scores.tolist(), strict=True):
            segments = collected.setdefault(str(self.system[row]), {})
            segments.setdefault(str(self.segment[row]) or f"row {row}", []).append(score)
        return {
            system: {segment: fmean(values) for segment, values in segments.items()}
            for system, segments in collected.items()
        }

    def rows(self) -> list[Row]:
        """One for each rating."""
        columns = [getattr(self, column).tolist() for column in _COLUMNS]
        return [dict(zip(_COLUMNS, values, strict=True)) for values in zip(*columns, strict=True)]

    def __repr__(self) -> str:
        return f"<Ratings: {len(self.score):,} of {len(set(self.system)):,} systems>"


def z_scores(scores: Array, raters: Array) -> Array:
    """A rater who gave one score only, or always the same, gets zeros."""
    rater = np.unique(raters, return_inverse=True)[1]
    count = np.bincount(rater)
    deviations = scores - (np.bincount(rater, scores) / count)[rater]
    spread = np.sqrt(divide(np.bincount(rater, deviations**2), count - 1))
    spread[spread <= 1e-12 * np.abs(scores).max()] = 0
    return divide(deviations, spread[rater])


def read_ratings(
    path: FilePath,
    encoding: str | None = None,
    decimal_comma: bool = False,
    columns: Mapping[str, str] | None = None,
    ignore_field: Sequence[str] = (),
) -> Ratings:
    """A table or workbook, MQM's error rows or averages, an Appraise export, or a *.seg.score file.

    `columns` names those of any other table, by header or by number from 1: {"system": "engine"}.
    """
    sheet = Sheet(path, encoding)
    source, found = sheet.source, rating_rows(sheet, columns or {}, ignore_field)
    rows = [row for row in found if row.score.lower() not in NO_SCORE]
    if not rows:
        raise InputError(
            f"{found[0].where}: there is no score, here or on any later line"
            if found
            else f"{source} has a header but no ratings"
        )
    if nameless := [row for row in rows if not row.system]:
        raise InputError(f"{nameless[0].where}: the score {nameless[0].score!r:.40} has no system")
    _require_one_decimal_mark(rows, decimal_comma)
    scores = np.array([finite_number(row.score.replace(",", "."), row.where) for row in rows])
    if len(rows) < len(found):
        warn(f"{source}: {len(found) - len(rows):,} of {len(found):,} rows have no score, and are skipped")
    first_spelling: dict[str, str] = {}
    criteria = [first_spelling.setdefault(row.criterion.casefold(), row.criterion) for row in rows]
    return Ratings(
        _names([row.system for row in rows], source),
        _names([_whole(row.segment) for row in rows], source),
        _names([_whole(row.rater) for row in rows], source),
        _names(criteria, source),
        scores,
    )


def _require_one_decimal_mark(rows: list[RatingRow], decimal_comma: bool) -> None:
    with_comma = [row for row in rows if "," in row.score]
    if with_comma and any("." in row.score for row in rows):
        advice = "other scores have points; use one decimal mark"
    elif (
        with_comma
        and not decimal_comma
        and all(_GROUPED_THOUSANDS.fullmatch(row.score) for row in with_comma)
    ):
        advice = f"if it is a decimal mark, pass {spelt('decimal_comma', True)}"
    else:
        return
    raise InputError(f"{with_comma[0].where}: the comma in {with_comma[0].score!r} is ambiguous: {advice}")


def _whole(cell: str) -> str:
    """A data frame writes the id 7 as 7.0."""
    return cell[:-2] if cell.endswith(".0") and cell[:-2].isdecimal() else cell


def _names(cells: list[str], source: str) -> Array:
    """Spellings that are surely one name are made one; those that probably are get a warning."""
    names = {cell: normalize("NFC", cell) for cell in dict.fromkeys(cells)}
    first_spelling: dict[str, str] = {}
    for name in names.values():
        likeness = _whole(normalize("NFKC", name).casefold().rstrip("."))
        if (other := first_spelling.setdefault(likeness, name)) != name:
            warn(
                f"{source}: {other!r} and {name!r} are counted apart; if they are the same, spell them alike"
            )
    return np.array([names[cell] for cell in cells], object)
