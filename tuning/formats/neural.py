"""Lists without feature names, as neural toolkits print them: fairseq's output, and plain text."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from objectives.support.arrays import Array
from objectives.support.errors import InputError, spelt, warn
from objectives.text.markup import read_markup
from objectives.text.reading import Chunk, length_without_trailing_blanks, lines_of, non_blank
from objectives.text.texts import Texts
from objectives.text.values import finite_number
from tuning.formats.json_lists import starts_like_json
from tuning.formats.records import (
    UNLABELLED,
    ListFile,
    Parsed,
    Record,
    lists_of,
    mostly_numbers,
    sentence_id,
    written_lines,
)
from tuning.lists.features import Features
from tuning.lists.kbest import KBestLists

_FAIRSEQ_LINE = re.compile(
    r"([HD])-(\d+)(?:[\t ]+([\w.]+\([^\t]*\)(?=\t)|[^\t ]*)[\t ]?(.*))?", re.DOTALL | re.ASCII
)
_FAIRSEQ_SOURCE = re.compile(r"S-(\d+)[\t ](.*)", re.DOTALL | re.ASCII)
_STARTS_WITH_SCORE = re.compile(rb"\s*(?:-?\d*\.\d\S*|[\w.]+\([^|\n]*\))\s*\|\|\|")  # a decimal or a tensor
_FIELD_END = re.compile(r"\t|\|\|\|")
_ALIGNMENT = re.compile(r"(?:\d++-\d++\s*+)*+")


def is_fairseq(file: ListFile) -> bool:
    return not starts_like_json(file) and bool(re.search(rb"^[HD]-\d+[\t ]", file.first.data, re.MULTILINE))


def read_fairseq(file: ListFile) -> Iterator[Parsed]:
    """S lines are the sources and H lines the candidates. A D line is the H line before it, detokenised."""
    records: list[Record] = []
    awaits_text, sentence_count, has_warned = False, 0, False
    for where, line in written_lines(file.chunks):
        if match := _FAIRSEQ_SOURCE.fullmatch(line):
            sentence = sentence_id(int(match[1][:20]), where)
            sentence_count = max(sentence_count, sentence + 1)
            if file.source_texts.setdefault(sentence, match[2]) != match[2] and not has_warned:
                has_warned = True
                warn(
                    f"{where}: S-{sentence} had another source text before, but the candidates of both are "
                    "merged. If the ids start again in each part of the input, give the parts as separate "
                    f"files, and pass {spelt('consecutive', True)}"
                )
        elif match := _FAIRSEQ_LINE.fullmatch(line):
            kind, number, score, text = match.groups("")
            sentence = sentence_id(int(number[:20]), where)
            if kind == "D" and awaits_text and records[-1][0] == sentence:
                records[-1] = sentence, text, records[-1][2]
            else:
                records.append((sentence, text, {UNLABELLED: finite_number(score, where)}))
            awaits_text = kind == "H"
    yield Parsed(lists_of(records, file.source, sentence_count))


def is_plain(file: ListFile) -> bool:
    """Text with `|||` is plain only if it starts with a score, or the user gave the number of candidates."""
    head = file.first.data
    return b"|||" not in head or file.candidates is not None or bool(_STARTS_WITH_SCORE.match(head))


def read_plain_file(file: ListFile) -> Iterator[Parsed]:
    whole_lines = file.format == "plain"
    lists = read_plain(file.chunks, file.source, file.candidates, file.sentence_count, whole_lines)
    yield Parsed(lists, has_ids=False)


def read_plain(
    chunks: Iterable[Chunk],
    source: str,
    candidates: int | None,
    sentence_count: int | None,
    whole_lines: bool = False,
) -> KBestLists:
    """Each sentence has `candidates` lines. Unless `whole_lines`, numbers beside the text are features."""
    lines = lines_of(chunks)
    text_length = length_without_trailing_blanks(lines)
    if not whole_lines and read_markup(lines, source):
        raise InputError(
            f"{source} is a test set in SGML or XML; if it is one system's output, pass "
            f"{spelt('format', 'systems')}"
        )
    texts, scores = (lines, np.empty((len(lines), 0))) if whole_lines else _texts_and_scores(lines, source)
    if candidates is None and sentence_count:
        candidates = math.ceil(text_length / sentence_count)
        if len(lines) // sentence_count > candidates and sentence_count > 1:
            raise InputError(
                f"{source} ends in {len(lines) - text_length:,} blank lines, which may be empty candidates "
                "or nothing; say how many lines a sentence has, as in "
                f"{spelt('candidates', len(lines) // sentence_count)}"
            )
    if not candidates:
        raise InputError(
            f"{source} does not look like a k-best list (`id ||| text ||| features`); if it is plain text "
            f"with, say, 10 candidates a sentence, pass {spelt('candidates', 10)}"
        )
    needed = math.ceil(text_length / candidates) * candidates
    if sentence_count and needed < sentence_count * candidates <= len(lines):
        needed = sentence_count * candidates  # the last sentences have only empty candidates
    if needed > len(lines) or (sentence_count and needed != sentence_count * candidates):
        is_a_part = len(lines) < (sentence_count or 0) * candidates
        advice = f". For a list in several parts, pass {spelt('consecutive', True)}" if is_a_part else ""
        expected = f"{sentence_count:,} sentences" if sentence_count else "sentences"
        raise InputError(
            f"{source} is plain text, but its {len(lines):,} lines do not make {expected} of {candidates} "
            f"candidates each{advice}"
        )
    features = Features.from_columns({UNLABELLED: scores[:needed]} if scores.size else {}, needed, source)
    lists = KBestLists(np.arange(needed) // candidates, Texts.of(texts[:needed]), features)
    # Blank lines that make up whole lists are sentences without a translation.
    if not sentence_count and needed < len(lines) and len(lines) % candidates == 0:
        return replace(lists, sentence_count=len(lines) // candidates)
    return lists


def _texts_and_scores(lines: list[str], source: str) -> tuple[list[str], Array]:
    """OpenNMT-py prints `text<TAB>score`, Sockeye the reverse, and CTranslate2 `score ||| text`."""
    widths = Counter(len(_FIELD_END.split(line)) for line in non_blank(lines))
    width = max(widths, key=widths.__getitem__, default=1)
    if width == 1:
        return lines, np.empty((len(lines), 0))
    advice = f"to take each line whole, pass {spelt('format', 'plain')}"
    rows = {}
    for number, line in enumerate(lines):
        if line.strip():
            rows[number] = [field.strip() for field in _FIELD_END.split(line)]
            if len(rows[number]) != width:
                raise InputError(
                    f"{source}, line {number + 1}: most lines have {width} fields, but not this one; {advice}"
                )
    columns = list(zip(*rows.values(), strict=True))
    numeric = [i for i in range(width) if mostly_numbers(columns[i])]
    textual = [i for i in range(width) if i not in numeric and not all(map(_ALIGNMENT.fullmatch, columns[i]))]
    if len(textual) != 1 or (numeric and all(map(str.isdecimal, columns[numeric[0]])) and numeric[0] == 0):
        raise InputError(
            f"{source} has {width} fields a line, which are not just a text and its scores; give it a header "
            f"with the columns `id` and `text`, or {advice}"
        )
    texts, scores = [""] * len(lines), np.zeros((len(lines), len(numeric)))
    for number, fields in rows.items():
        texts[number] = fields[textual[0]]
        scores[number] = [finite_number(fields[i], f"{source}, line {number + 1}") for i in numeric]
    return texts, scores
