"""The fields of a structured file, and the choice of the field to read.

A field is a JSON key or a table's column, with a value for each sentence. It is read in a role: as the
"output" or as the "reference". If the user names no field, their names and values decide.
"""

import re
from dataclasses import dataclass, field

from objectives.support.errors import InputError, abridged, require_known
from objectives.text.tables import plain_name
from objectives.text.values import as_score

Column = list[str | None]  # None where a record lacks the field
_SAMPLE = 1000
_ALIGNMENT_OR_FEATURES = re.compile(r"[-+\d.=][-+\d.=eE]*|\S+=[-+\d.eE]*|\w+:")  # matches one token
ID_WORD = re.compile(r"(?=\S*\d)[A-Za-z0-9][A-Za-z0-9_.:/#-]*")  # as in 17, utt-001 and 1272-128104-0000

# The usual names for each kind of field.
_NAMES = {
    "output": "hypothes[ie]s|hyps?|hypo|translations?|translated|outputs?|out|predictions?|predict|predicted"
    "|preds?|mt|candidates?|generated|generation|response|completion|content|system_output|model_output",
    "reference": "references?|refs?|reference_translation",
    "target": "targets?|tgt|trg|labels?|gold|ground_truth|expected",  # the reference, if no field is named so
    "source": "sources?|src|inputs?|prompt|instruction|original",
    "text": "text|sentence|segment|transcript|transcription",
}
_KINDS = {
    kind: re.compile(rf"(?:{names})(?:_?(?:text|sentence|segment))?(?:_?\d+|_[a-z]{{1,2}}|(?<=ref)[a-z])?")
    for kind, names in _NAMES.items()
}
_ID = re.compile(
    r"(?:(?:doc|document|seg|segment|sent|sentence|line|utt|utterance|custom|item|sample|example|row|request)_?)?"
    r"(?:id|idx|index|no|num|number)|doc|seg|segment|sentence|line|utt|key|sid|uid|#"
)
_METADATA = re.compile(
    r"(?:.*_)?(?:id|lang|language|domain|model|system|role|reason|status|date|time|path|file|url|error|notes?"
    r"|comments?|remarks?)|lp|object|created"
)


@dataclass
class Fields:
    file: str
    columns: dict[str, Column]
    usual: dict[str, str] = field(default_factory=dict)  # role -> the field that the format defines for it
    id_names: list[str] | None = None  # if None, the id fields are found by their names
    found: str = ""  # describes the structure for a warning, if the file might be plain text after all
    only_on_request: bool = False  # the file is probably plain text, so a field is read only if named

    def named(self, name: str) -> list[str]:
        """The fields that match a name, the end of a dotted name, or a number from 1. A list has several."""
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
        # If one field's name fits the role, a field of single words is taken as labels, not as a system.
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


def kind_of_field(name: str) -> str | None:
    """One of output, reference, target, source, text and metadata, by the last part of a dotted name."""
    parts = [plain_name(part) for part in name.split(".") if not part.isdecimal()] or [""]
    if parts[0] == "error" or _METADATA.fullmatch(parts[-1]):
        return "metadata"
    if parts[-1] == "text" and len(parts) > 1:  # as in reference.text
        return kind_of_field(".".join(parts[:-1])) or "text"
    return next((kind for kind, names in _KINDS.items() if names.fullmatch(parts[-1])), None)


def is_id_name(name: str) -> bool:
    return bool(_ID.fullmatch(plain_name(name)))


def is_usual_name(name: str) -> bool:
    return is_id_name(name) or kind_of_field(name) not in (None, "metadata")


def holds_ids(values: Column) -> bool:
    return all(ID_WORD.fullmatch(value) for value in values[:_SAMPLE] if value)


def _is_text(values: Column) -> bool:
    """Whether the values are something other than numbers, ids, word alignments and decoder features."""
    filled = [value for value in values if value][:_SAMPLE]
    return not holds_ids(list(filled)) and any(
        as_score(value) is None and not _is_decoder_field(value) for value in filled
    )


def _is_decoder_field(value: str) -> bool:
    return all(_ALIGNMENT_OR_FEATURES.fullmatch(word) for word in value.split())


def _has_labels(values: Column) -> bool:
    """Whether the values are a few single words that repeat."""
    return not _has_sentences(values) and 4 * len(set(values)) <= len(values)


def _has_sentences(values: Column) -> bool:
    return any(" " in value or not value.isascii() for value in values[:_SAMPLE] if value)
