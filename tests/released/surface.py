"""What a program can see of mttune: names, signatures, attributes, flags and JSON keys.

To pin a release, run this file in an empty folder with that release on the path:

    python surface.py > COMMIT.json

It uses only what the first release had, so that it can describe every release.
"""

import inspect
import io
import json
from contextlib import redirect_stdout
from functools import cache
from importlib import import_module
from pathlib import Path

import typer
from experiments.cli.main import build_app

import experiments
import objectives
import tuning

PACKAGES = (objectives, tuning, experiments)
STUDY = "seeds = [1]\n[loop]\niterations = 1\nk = 5\n[[dataset]]\nsentences = 20\n[[variant]]\n"
RATINGS = "system\trater\tscore\na\tr\t1\na\tr\t2\nb\tr\t4\nb\tr\t3\n"
JUDGED = "a.txt b.txt -r test.ref0"
JSON_COMMANDS = {
    "simulate": "simulate -o . --sentences 20 -k 10",
    "tune": "tune tune.nbest.gz -r tune.ref0 -o w --test test.nbest.gz --test-reference test.ref0",
    "tune with mira": "tune tune.nbest.gz -r tune.ref0 -o w --optimizer mira",
    "tune with mert": "tune tune.nbest.gz -r tune.ref0 -o w --optimizer mert",
    "score": f"score {JUDGED} --segments",
    "compare": f"compare {JUDGED} --sweep",
    "agreement": f"agreement {JUDGED} -m bleu -m ter --ratings human.tsv",
    "errors": f"errors {JUDGED} --words --combinations",
    "experiment": "experiment study.toml -o study --workers 1",
    "report": "report study",
    "loop": "loop --command ./decode.sh_{weights} --init start.weights -i tune.ref0 -r tune.ref0 -o w"
    " --test-input tune.ref0 --test-reference tune.ref0",
}


def public_names():
    return {
        f"{package.__name__}.{name}": getattr(package, name)
        for package in PACKAGES
        for name in package.__all__
    }


def parameters(function):
    """`name kind default` for each. Of a default that is an object, only that there is one."""
    described = []
    for parameter in inspect.signature(function).parameters.values():
        default = parameter.default
        if default is parameter.empty:
            shown = "required"
        elif isinstance(default, str | int | float | tuple | None):
            shown = repr(default)
        else:
            shown = "optional"
        described.append(f"{parameter.name} {parameter.kind.name.lower()} {shown}")
    return described


@cache
def signatures():
    found = {}
    for name, value in public_names().items():
        if isinstance(value, type) and issubclass(value, Exception | dict):
            found[name] = []
            continue
        found[name] = parameters(value)
        if isinstance(value, type):
            for member, method in inspect.getmembers(value, inspect.isroutine):
                if not member.startswith("_") and callable(method):
                    found[f"{name}.{member}"] = parameters(method)
    return found


def examples():
    """An object of each kind that the public functions give back, in the working directory."""
    world = tuning.Simulation.preset("talks", sentences=20)
    decoder, references = world.tuning_set()
    lists = decoder.decode(world.start_weights, 10)
    pool = tuning.build_pool(lists, references)
    result = tuning.tune(pool)
    loop = tuning.Loop(1, 5).run(world.tuning_set(), world.start_weights, test_set=world.test_set())
    outputs = {"a": tuning.rerank(lists, world.start_weights), "b": tuning.rerank(lists, result.weights)}
    comparison = experiments.compare(outputs, references)
    verdict = comparison.metrics["bleu"]
    Path("human.tsv").write_text(RATINGS)
    Path("study.toml").write_text(STUDY)
    ratings, study = experiments.read_ratings("human.tsv"), experiments.load_study("study.toml")
    errors = experiments.classify_errors(outputs["a"], references)
    return {
        "simulation": world,
        "simulated decoder": decoder,
        "references": references,
        "lists": lists,
        "lists.texts": lists.texts,
        "lists.features": lists.features,
        "lists.features.names": lists.features.names,
        "pool": pool,
        "problem": tuning.Problem(pool, objectives.BleuPlusOne(), result.weights.vector(pool.features.names)),
        "result": result,
        "result.after": result.after,
        "result.weights": result.weights,
        "loop": loop,
        "loop.kept": loop.kept,
        "loop.test": loop.test,
        "score": objectives.score(outputs["a"], references),
        "comparison": comparison,
        "comparison.systems": comparison.systems,
        "verdict": verdict,
        "verdict.pair": verdict.pairs[0],
        "verdict.estimate": verdict.estimates["a"],
        "verdict.clustering": verdict.clustering,
        "ratings": ratings,
        "agreement": experiments.measure_agreement(outputs, references, ratings, ["bleu"]),
        "errors": errors,
        "errors.hypothesis": errors.hypothesis,
        "study": study,
        "study.run": study.runs[0],
        "study.dataset": study.datasets[0],
        "study.variant": study.variants[0],
        "results": experiments.run_study(study, "example", workers=1),
    }


@cache
def attributes():
    classes = {name: value for name, value in public_names().items() if isinstance(value, type)}
    return {
        name: [member for member in dir(value) if not member.startswith("_")]
        for name, value in (classes | examples()).items()
    }


@cache
def flags():
    """command -> each spelling of each option -> what it takes."""
    found = {}
    for name, command in typer.main.get_command(build_app()).commands.items():
        found[name] = {}
        for option in command.params:
            takes = "nothing" if getattr(option, "is_flag", False) else f"{option.nargs} value"
            if getattr(option, "multiple", False):
                takes += ", repeats"
            if option.required:
                takes += ", required"
            found[name].update(dict.fromkeys([*option.opts, *option.secondary_opts], takes))
    return found


@cache
def stand_in_flags():
    found = {}
    for program, module in import_module("experiments.cli.moses_tools").TOOLS.items():
        text = printed_by(import_module(f"experiments.cli.moses_tools.{module}").run, ["--help"])
        options = text.partition("\noptions:")[2].partition("Example:")[0]
        found[program] = sorted({word.rstrip(",") for word in options.split() if word.startswith("-")})
    return found


def printed_by(function, *arguments):
    """The standard output of a command, which must end well."""
    output = io.StringIO()
    with redirect_stdout(output):
        try:
            function(*arguments)
        except SystemExit as ending:
            if ending.code:
                raise
    return output.getvalue()


def key_paths(document, path=""):
    if isinstance(document, list):
        return {found for item in document for found in key_paths(item, f"{path}[]")}
    if isinstance(document, dict) and not path.endswith((".labels", ".combinations", ".double_labels")):
        return {found for key, value in document.items() for found in key_paths(value, f"{path}.{key}")}
    return {path}


@cache
def json_keys():
    Path("decode.sh").write_text("#!/bin/sh\ngzip -dc tune.nbest.gz\n")
    Path("decode.sh").chmod(0o755)
    Path("human.tsv").write_text(RATINGS)
    Path("study.toml").write_text(STUDY)
    found = {}
    for name, command in JSON_COMMANDS.items():
        arguments = [word.replace("_", " ") for word in command.split()]
        found[name] = sorted(key_paths(json.loads(printed_by(build_app(), [*arguments, "--json"]))))
        if name == "simulate":
            printed_by(build_app(), ["rerank", "test.nbest.gz", "-w", "start.weights", "-o", "a.txt"])
            printed_by(build_app(), ["rerank", "test.nbest.gz", "--oracle", "-r", "test.ref0", "-o", "b.txt"])
    found["a stored run"] = sorted(key_paths(experiments.open_results("study").runs[0]))
    return found


def modules():
    root = Path(objectives.__file__).parent.parent
    return sorted(
        ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        for package in PACKAGES
        for path in (root / package.__name__).rglob("*.py")
        if path.stem != "__main__"
    )


if __name__ == "__main__":
    parts = (signatures, attributes, flags, stand_in_flags, json_keys, modules)
    print(json.dumps({part.__name__: part() for part in parts}, indent=1))
