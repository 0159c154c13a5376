"""What the usual names of JSON fields and table columns say about their contents."""

import re

from objectives.text.tables import plain_name

_NAMES = {
    "output": "hypothes[ie]s|hyps?|hypo|translations?|translated|outputs?|out|predictions?|predict|predicted"
    "|preds?|mt|candidates?|generated|generation|response|completion|content|system_output|model_output",
    "reference": "references?|refs?|reference_translation",
    "target": "targets?|tgt|trg|labels?|gold|ground_truth|expected",  # the reference, unless there is one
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


def kind_of_field(name: str) -> str | None:
    """output, reference, target, source, text or metadata. A nested field goes by its last name."""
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
