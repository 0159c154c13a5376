"""A structured file as named fields with a value for each sentence, and the choice of the field to read."""

import re
from dataclasses import dataclass, field

from objectives.support.errors import InputError, abridged, require_known
from objectives.text.field_names import is_id_name, kind_of_field
from objectives.text.numbers import as_score
from objectives.text.tables import plain_name

Column = list[str | None]  # None where a record lacks the field
_SAMPLE = 1000
_ALIGNMENT_OR_FEATURES = re.compile(r"[-+\d.=][-+\d.=eE]*|\S+=[-+\d.eE]*|\w+:")  # a word of either
ID_WORD = re.compile(r"(?=\S*\d)[A-Za-z0-9][A-Za-z0-9_.:/#-]*")  # as in 17, utt-001 and 1272-128104-0000


@dataclass
class Fields:
    file: str
    columns: dict[str, Column]
    usual: dict[str, str] = field(default_factory=dict)  # by role, the field that the format prescribes
    id_names: list[str] | None = None  # None leaves it to the names of the fields
    found: str = ""  # what was recognised, for a notice, if the file might be plain text after all
    only_on_request: bool = False  # so likely to be plain text that no field is taken unasked

    def named(self, name: str) -> list[str]:
        """The field of that name, last name or number from 1; or the items of a list of that name."""
        for matches in (
            lambda own: own == name,
            lambda own: plain_name(own) == plain_name(name),
            lambda own: re.fullmatch(rf"{re.escape(name)}\.\d+", own),
            lambda own: own.endswith(f".{name}"),
            lambda own: own.startswith(f"{name}.") and _is_text(self.columns[own]),
        ):
            if found := list(filter(matches, self.columns)):
                return found
        if name.isdecimal() and 0 < int(name[:9]) <= len(self.columns):
            return [list(self.columns)[int(name[:9]) - 1]]
        require_known(f"field of {self.file}", name, self.columns)
        return []

    def plausible(self, role: str) -> list[str]:
        """The fields to read as the output or the references when none is named."""
        if role in self.usual:
            return [self.usual[role]]
        kinds = {name: kind_of_field(name) for name in self.columns}
        texts = self.texts(role)

        def of_kind(*wanted: str | None) -> list[str]:
            return [name for name in texts if kinds[name] in wanted]

        if role == "reference" and (references := of_kind("reference") or of_kind("target")):
            return references
        named = of_kind(role) or of_kind("text")
        # Beside a field whose name fits, one of single words is a label, and not another system.
        others = [name for name in of_kind(None) if not named or _has_sentences(self.columns[name])]
        others = [name for name in others if not _has_labels(self.columns[name])]
        found = named + others or (texts if len(texts) == 1 and not of_kind("source", None) else [])
        if len(found) != 1:
            raise self.choice_needed(found or texts or list(self.columns), role)
        return found

    def texts(self, role: str = "text") -> list[str]:
        """The fields that hold text, by their values or by a name that fits the role."""
        ids = self.ids()
        return [
            name
            for name, values in self.columns.items()
            if name not in ids
            and kind_of_field(name) != "metadata"
            and (_is_text(values) or kind_of_field(name) in (role, "text"))
        ]

    def ids(self) -> list[str]:
        if self.id_names is not None:
            return self.id_names
        return [
            name
            for name, values in self.columns.items()
            if is_id_name(name) and (kind_of_field(name) != "text" or holds_ids(values))
        ]

    def choice_needed(self, names: list[str], role: str) -> InputError:
        return InputError(
            f"{self.file} has fields, and it is not clear which is the {role}: {abridged(names, 20)}. Name "
            f"one, as in {self.file}:{names[-1]}, or write {self.file}:plain to read each line as a sentence"
        )


def holds_ids(values: Column) -> bool:
    return all(ID_WORD.fullmatch(value) for value in values[:_SAMPLE] if value)


def _is_text(values: Column) -> bool:
    """Not numbers, ids, word alignments or a decoder's features."""
    written = [value for value in values if value][:_SAMPLE]
    return not holds_ids(list(written)) and any(
        as_score(value) is None and not _is_decoder_field(value) for value in written
    )


def _is_decoder_field(value: str) -> bool:
    return all(_ALIGNMENT_OR_FEATURES.fullmatch(word) for word in value.split())


def _has_labels(values: Column) -> bool:
    """A few single words that repeat."""
    return not _has_sentences(values) and 4 * len(set(values)) <= len(values)


def _has_sentences(values: Column) -> bool:
    return any(" " in value or not value.isascii() for value in values[:_SAMPLE] if value)
