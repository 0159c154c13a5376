"""What 2dfa723 added to the surface that surface.py describes. It goes under the key "additions".

To pin a release, run this in an empty folder with that release on the path:

    python additions.py > COMMIT.json
"""

import json
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path

import mttune
from mttune.cli.main import build_app

if __package__:
    from tests.released import surface
else:  # the release on the path may have a `tests` package of its own
    import surface

TUNING = "tune.nbest.gz -r tune.ref0 --init start.weights -o w"
TEST = "--test test.nbest.gz --test-reference test.ref0"
JUDGED = "a.txt b.txt c.txt -r test.ref0"
STUDY = surface.STUDY.replace("[1]", "[1, 2]") + '[[variant]]\noptimizer = "regression"\n'
JSON_COMMANDS = {
    "choose": f"choose {TUNING} {TEST} --variant blend --variant pro --consensus chrf --length-feature",
    "choose among systems": f"choose --systems {JUDGED} --variant regression -o w",
    "choose by scores": "choose tune.nbest.gz --scores scores.txt --variant regression -o w",
    **{
        f"tune with {name}": f"tune {TUNING} --optimizer {name} --length-ratio 1"
        for name in ("regression", "risk", "blend")
    },
    "tune with auto": f"tune {TUNING} --objective auto",
    "score by wer": f"score {JUDGED} -m wer -m chrf",
    "compare with a baseline": f"compare {JUDGED} --baseline a --holm --one-sided",
    "compare runs": "compare --system x=[ab].txt --system y=[cd].txt -r test.ref0",
    "agreement by segment": f"agreement {JUDGED} -m bleu -m chrf --ratings segments.tsv",
    "errors by segment": f"errors {JUDGED} --segments",
    "experiment": "experiment two.toml -o two --workers 1",
}


def write_inputs():
    surface.printed_by(build_app(), ["simulate", "-o", ".", "--sentences", "20", "-k", "10"])
    sentences = list(mttune.read_lists("test.nbest.gz").by_sentence())
    for name, rank in zip("abcd", (0, -1, 1, 2), strict=True):
        Path(f"{name}.txt").write_text("".join(f"{list(ranked)[rank].text}\n" for ranked in sentences))
    candidates = range(len(mttune.read_lists("tune.nbest.gz")))
    Path("scores.txt").write_text("".join(f"{number % 7}\n" for number in candidates))
    ratings = [
        f"{name}\t{segment}\t{(segment * 7 + ord(name) * 3) % 11}\n"
        for name in "abc"
        for segment in range(1, 21)
    ]
    Path("segments.tsv").write_text("system\tsegment\tscore\n" + "".join(ratings))
    Path("two.toml").write_text(STUDY)


def json_keys():
    documents = {
        name: json.loads(surface.printed_by(build_app(), [*command.split(), "--json"]))
        for name, command in JSON_COMMANDS.items()
    }
    return {name: sorted(surface.key_paths(document)) for name, document in documents.items()}


def examples():
    """An object of each new kind. It reads the files that json_keys leaves."""
    tuning, test = ("tune.nbest.gz", "tune.ref0"), ("test.nbest.gz", "test.ref0")
    choice = mttune.choose(*tuning, variants=["regression"], test=test)
    outputs = {name: Path(f"{name}.txt") for name in "abc"}
    ratings = mttune.read_ratings("segments.tsv")
    results = mttune.open_results("two")
    return {
        "choice": choice,
        "choice.variant": choice.standing("regression"),
        "choice.variant.gain": choice.standing("regression").gain,
        "choice.baseline": choice.baselines[0],
        "choice.test": choice.test,
        "choice.test.gain": choice.test.gain,
        "winner": mttune.winners("test.nbest.gz", consensus="chrf")[0],
        "candidate": mttune.lists_from_systems(outputs)[0],
        "consensus": mttune.Consensus(),
        "method": mttune.Method.named("blend"),
        "result": mttune.tune(*tuning, objective="auto"),
        "result.trial": mttune.tune(*tuning, objective="auto").trials[0],
        "comparison": mttune.compare(outputs, "test.ref0"),
        "agreement": mttune.measure_agreement(outputs, "test.ref0", ratings, ["bleu"]),
        "results": results,
        "stored run": results.runs[0],
        "stored run.test": results.runs[0].test,
    }


def attributes(objects):
    """With the fields of every public dataclass, since `dir` shows only those that have a default."""
    found = {name: [member for member in dir(value) if member[0] != "_"] for name, value in objects.items()}
    for name in mttune.__all__:
        if is_dataclass(kind := getattr(mttune, name)):
            found[name] = [field.name for field in fields(kind) if field.name[0] != "_"]
    return found


def row_keys(objects):
    return {
        name: sorted({key for row in value.rows() for key in row})
        for name, value in objects.items()
        if hasattr(value, "rows")
    }


def modules():
    root = Path(mttune.__file__).parent
    return sorted(
        ".".join(path.relative_to(root.parent).with_suffix("").parts).removesuffix(".__init__")
        for path in root.rglob("*.py")
        if path.stem != "__main__"
    )


@cache
def described():
    """Each part maps headings to names. It writes files in the working directory."""
    write_inputs()
    keys, objects = json_keys(), examples()
    return {
        "names": {"mttune": mttune.__all__},
        "json_keys": keys,
        "attributes": attributes(objects),
        "row_keys": row_keys(objects),
    }


if __name__ == "__main__":
    parts = ("signatures", "attributes", "flags", "stand_in_flags", "json_keys", "modules")
    release = {part: getattr(surface, part)() for part in parts}
    release["modules"] += modules()
    print(json.dumps(release | {"additions": described()}, indent=1))
