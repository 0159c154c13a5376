"""The datasets of a study. A study sees only `Dataset`, which has a loader for each kind of decoder.

A new kind needs a class here, a line in `_LOADERS`, and its keys in `dataset_keys.DECODERS`.
"""

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from experiments.data.download import fetch_data
from experiments.data.manifest import public_run
from experiments.harness.dataset_keys import (
    DECODERS,
    FILE_KEYS,
    LIST_KEYS,
    TEST_KEYS,
    TEXT_KEYS,
    Inputs,
    check_together,
)
from experiments.harness.fingerprints import described
from experiments.harness.fixed_lists import FixedLists
from experiments.harness.settings import checked, picked, types_of
from experiments.harness.work import Material, Recipe
from objectives.metrics.base import Metric
from objectives.metrics.by_name import MetricLike, MetricOptions, get_metric
from objectives.metrics.given import Given
from objectives.support import limits
from objectives.support.errors import InputError, require_known
from objectives.text.reading import FilePath, file_and_column, file_digest, read_lines
from objectives.text.references import References
from objectives.text.sentences import source_file
from tuning.decoders.base import Decoder, as_decoder
from tuning.decoders.command import CommandDecoder, model_files, stamps_of
from tuning.decoders.moses import moses_decoder
from tuning.decoders.replay import Replay
from tuning.decoders.simulator.imitation import imitate
from tuning.decoders.simulator.simulation import Simulation
from tuning.formats.lists import ListOptions, OutsideNumbers
from tuning.formats.systems import named_files
from tuning.lists.consensus import Consensus, as_consensuses, with_consensus
from tuning.reranking import with_derived_features
from tuning.weights import Weights


@dataclass(frozen=True)
class Dataset:
    name: str
    decoder: str
    settings: dict[str, Any]
    folder: Path  # that relative paths start from
    published: str | None = None  # the paper's dataset to show beside this one
    family: str = ""  # the name before a sweep expanded it
    swept: dict[str, Any] = field(default_factory=dict)

    @staticmethod
    def keys(decoder: object) -> dict[str, Any]:
        require_known("decoder", decoder, DECODERS)
        return {**DECODERS[str(decoder)][0], **TEXT_KEYS, "reverse": bool}

    def __post_init__(self) -> None:
        checked(self.settings, self.keys(self.decoder))
        check_together(self.decoder, self.settings)
        self._loader.check()
        self.options.bleu()  # refuses bad text options before anything runs

    def __repr__(self) -> str:
        return f"<Dataset {self.name}: {self.decoder}>"

    @property
    def options(self) -> MetricOptions:
        return self._loader.options

    @property
    def draws_fresh_data(self) -> bool:
        """Whether each seed has data of its own."""
        return self.decoder == "simulator" and self.settings.get("fresh_data", True)

    def metric(self, named: MetricLike) -> Metric:
        """The metric that runs on this dataset are tuned toward."""
        if "tune_scores" not in self.settings:
            return get_metric(named, self.options.for_tuning())
        if named != "bleu":
            raise InputError("tune_scores takes the place of a metric; give one or the other")
        return Given("score", not self.settings.get("lower_is_better", False))

    def check_size(self, k: int) -> None:
        if (
            isinstance(self._loader, _Simulated)
            and self._loader.preset().sentences * k > limits.DECODED_CANDIDATES
        ):
            raise InputError(
                f"sentences times k is over the limit of {limits.DECODED_CANDIDATES:,} candidates"
            )

    def identity(self, seed: int | None = None) -> dict[str, Any]:
        """What decides this dataset's results under a seed, apart from the contents of its files."""
        data_seed = self._data_seed(seed)
        return dict(self._description) if data_seed is None else {**self._description, "data_seed": data_seed}

    def input_hashes(self) -> dict[str, list[str]]:
        hashes = {
            key: [file_digest(file) for file, _ in self._loader.files_and_fields(key)]
            for key in filter(self._loader.names_files, FILE_KEYS)
        }
        if "data" in self.settings:  # from the manifest, so a finished study needs no download
            hashes["data"] = [file.sha256 for file in public_run(self.settings["data"]).files.values()]
        return hashes

    def load(self, work_folder: Path, seed: int | None = None) -> Material | Recipe:
        """An outside decoder keeps its lists under `work_folder`."""
        return self._loader.load(work_folder, self._data_seed(seed))

    @cached_property
    def _loader(self) -> "_Loader":
        return _LOADERS[self.decoder](self.settings, self.folder)

    @cached_property
    def _description(self) -> dict[str, Any]:
        return {"decoder": self.decoder, **described(self._loader.description())}

    def _data_seed(self, seed: int | None) -> int | None:
        """The same for every variant, and different for each pair of `data_seed` and seed."""
        if seed is None or not self.draws_fresh_data:
            return None
        return (self.settings.get("data_seed", 0) * 1_000_003 + seed) % limits.SEED


class _Loader(Inputs, ABC):
    @property
    def options(self) -> MetricOptions:
        return MetricOptions(**picked(self.settings, TEXT_KEYS))

    def check(self) -> None:
        """Refuse bad values, without reading any file."""

    def description(self) -> dict[str, Any]:
        """The settings that decide results. File names are left out, since their contents are hashed."""
        settings = {key: value for key, value in self.settings.items() if not self.names_files(key)}
        settings.pop("timeout", None)
        for key in filter(self.names_files, FILE_KEYS):
            if any(fields := [name for _, name in self.files_and_fields(key)]):
                settings[f"{key}_fields"] = fields
        if self.settings.get("format") == "systems":  # the systems' names become the names of features
            keys = filter(self.names_files, ("tune_lists", "test_lists"))
            settings["systems"] = [list(named_files(self.paths(key))) for key in keys]
        return settings

    @abstractmethod
    def load(self, work_folder: Path, data_seed: int | None) -> Material | Recipe: ...


class _Simulated(_Loader):
    """A preset of the simulator, or a simulation that is fitted to real lists."""

    def preset(self) -> Simulation:
        return Simulation.preset(self.settings.get("preset", "talks"), **self._overrides)

    def check(self) -> None:
        self.preset()

    def description(self) -> dict[str, Any]:
        settings = super().description()
        if "like" not in self.settings:  # a preset is described by its values
            settings.pop("preset", None)
            settings.update(vars(self.preset()))
        return settings

    def load(self, work_folder: Path, data_seed: int | None) -> Recipe:
        recipe = self._recipe
        if data_seed is None:
            return recipe
        return replace(recipe, simulation=replace(recipe.simulation, data_seed=data_seed))

    @property
    def _overrides(self) -> dict[str, Any]:
        return picked(self.settings, types_of(Simulation))

    @cached_property
    def _recipe(self) -> Recipe:
        simulation = self.preset()
        if references := self.references("like_references"):
            fitted = imitate(
                self.lists("like"), references, self.weights("like_weights"), options=self.options
            )
            simulation = replace(fitted.simulation, **self._overrides)
        return Recipe(simulation, self.references("reference_files"), self.settings.get("reverse", False))


class _Real(_Loader):
    """A tuning set and perhaps a test set, each with its references and a decoder."""

    start_key = "start"

    @abstractmethod
    def decoder(self, part: str, start: Weights, references: References | None, folder: Path) -> Decoder:
        """The decoder of the part, which is "tune" or "test". It may keep files in `folder`."""

    def load(self, work_folder: Path, data_seed: int | None) -> Material:
        start, sets = self.weights(self.start_key), {}
        has_test = any(key in self.settings for key in TEST_KEYS.values())
        for part in ("tune", "test") if has_test else ("tune",):
            references = self.references(f"{part}_references")
            sets[part] = self.decoder(part, start, references, work_folder.resolve() / part), references
        folds, postprocess = self.settings.get("folds"), self.settings.get("postprocess")
        raw_references = self.references("test_raw_references")
        material = Material(sets["tune"], sets.get("test"), start, folds, raw_references, postprocess)
        return material.reversed() if self.settings.get("reverse") else material


class _Own(_Real):
    """The user's own Python function or object."""

    def description(self) -> dict[str, Any]:
        settings = super().description()
        settings["own_decoder"] = settings.pop("decoder")
        return settings

    def decoder(self, part: str, start: Weights, references: References | None, folder: Path) -> Decoder:
        return as_decoder(self.settings["decoder" if part == "tune" else "test_decoder"])


class _Replayed(_Real):
    """Stored lists, which are ranked again under each iteration's weights."""

    def check(self) -> None:
        self._consensuses()

    def description(self) -> dict[str, Any]:
        settings = super().description()
        for key in ("tune_scores", "test_scores", "tune_features", "test_features"):
            if key in self.settings:  # the names of features and columns are not part of a file's hash
                sources = [self.settings[key]]
                if key.endswith("_features"):
                    settings[key], sources = list(self.settings[key]), self.settings[key].values()
                settings[f"{key}_columns"] = [file_and_column(self.path(source))[1] for source in sources]
        if kinds := self._consensuses():
            settings["consensus"] = [(kind.label, get_metric(kind.metric, kind.options)) for kind in kinds]
        return settings

    def load(self, work_folder: Path, data_seed: int | None) -> Material:
        if "data" not in self.settings:
            return super().load(work_folder, data_seed)
        settings = dict(self.settings)
        run = fetch_data(settings.pop("data"))
        settings["tune_lists"] = tuple(str(path.absolute()) for path in run.lists)
        settings["tune_references"] = (str(run.references.absolute()),)
        settings.setdefault("start", str(run.start.absolute()))
        return replace(self, settings=settings).load(work_folder, data_seed)

    def decoder(self, part: str, start: Weights, references: References | None, folder: Path) -> Decoder:
        key = f"{part}_lists"
        added = {name: self.path(file) for name, file in self.settings.get(f"{part}_features", {}).items()}
        scores = self.path(self.settings[f"{part}_scores"]) if f"{part}_scores" in self.settings else None
        if self.names_files(key):
            segment_keys = references.keys if references else None
            lists = self.lists(key, feature_files=added, score_file=scores, segment_keys=segment_keys)
        else:
            outside = OutsideNumbers(added, scores, {}, self.settings.get("encoding"))
            lists = self.lists(key)
            outside.require_count(len(lists), lists.source)
            lists = outside.added_to(lists, 0)
        lists = with_derived_features(with_consensus(lists, self._consensuses()), start)
        if start:
            start.check_cover(lists.features.names)
        if not self.settings.get("loop", True):
            return FixedLists(lists)
        return Replay(lists, self.settings.get("whole", False))

    def _consensuses(self) -> list[Consensus]:
        return as_consensuses(self.settings.get("consensus", ()), self.options)


class _Command(_Real):
    """An outside program. Its files are described by size and time, since models can be too large to hash."""

    def description(self) -> dict[str, Any]:
        return {**super().description(), "models": list(stamps_of(self.models()).values())}

    def decoder(self, part: str, start: Weights, references: References | None, folder: Path) -> Decoder:
        source = source_file(self.paths(f"{part}_source")[0], folder, self.settings.get("encoding"))
        options = ListOptions(**picked(self.settings, LIST_KEYS))
        return replace(
            self.program(source, folder), timeout=self.settings.get("timeout"), list_options=options
        )

    def models(self) -> list[Path]:
        return model_files(self.settings["command"] or [""], (), self.folder)

    def program(self, source: FilePath, folder: Path) -> CommandDecoder:
        command, weights_format = self.settings["command"], self.settings.get("weights_format", "moses")
        return CommandDecoder(command, source, folder, weights_format, working_directory=self.folder)


class _Moses(_Command):
    start_key = "config"

    def models(self) -> list[Path]:
        binary, config = self.settings["binary"], Path(self.paths("config")[0])
        command, lines = [binary, str(self.path(binary))], read_lines(config, "latin-1")
        return [file for home in (config.parent, Path.cwd()) for file in model_files(command, lines, home)]

    def program(self, source: FilePath, folder: Path) -> CommandDecoder:
        binary, flags = self.settings["binary"], self.settings.get("flags", ())
        if os.sep in binary:  # a bare name is looked up on the PATH
            binary = self.path(binary)
        return moses_decoder(binary, self.paths("config")[0], source, folder, flags)[0]


_LOADERS: dict[str, type[_Loader]] = {
    "simulator": _Simulated,
    "replay": _Replayed,
    "command": _Command,
    "moses": _Moses,
    "own": _Own,
}
