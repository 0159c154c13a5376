"""The datasets of a study: a simulated world, a real pool to replay, or an outside decoder."""

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from experiments.harness.dataset_keys import (
    DECODERS,
    FILE_KEYS,
    LIST_KEYS,
    TEXT_KEYS,
    TWINS,
    Inputs,
    check_together,
)
from experiments.harness.fingerprints import described
from experiments.harness.settings import checked, picked, types_of
from experiments.harness.work import Material, Part, Recipe
from objectives.metrics.base import Metric
from objectives.metrics.by_name import MetricLike, MetricOptions, get_metric
from objectives.metrics.given import Given
from objectives.support import limits
from objectives.support.errors import InputError, require_known
from objectives.text.reading import file_and_column, file_digest, read_lines
from objectives.text.references import References
from objectives.text.sentences import source_file
from tuning.decoders.base import as_decoder
from tuning.decoders.command import CommandDecoder, model_files, stamps_of
from tuning.decoders.moses import moses_decoder
from tuning.decoders.replay import Replay
from tuning.decoders.simulator.imitation import imitate
from tuning.decoders.simulator.simulation import Simulation
from tuning.formats.lists import ListOptions
from tuning.formats.outside_numbers import OutsideNumbers
from tuning.formats.systems import named_files
from tuning.lists.consensus import Consensus, as_consensuses, with_consensus
from tuning.lists.kbest import KBestLists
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
        # Each of these refuses bad values now, before anything runs.
        if self.decoder == "simulator":
            self._preset()
        as_consensuses(self.settings.get("consensus", ()), self.options)
        self.options.bleu()

    def __repr__(self) -> str:
        return f"<Dataset {self.name}: {self.decoder}>"

    @property
    def _inputs(self) -> Inputs:
        return Inputs(self.settings, self.folder)

    @property
    def options(self) -> MetricOptions:
        return MetricOptions(**picked(self.settings, TEXT_KEYS))

    @property
    def draws_fresh_data(self) -> bool:
        """Whether each seed has data of its own."""
        return self.decoder == "simulator" and self.settings.get("fresh_data", True)

    def metric(self, named: MetricLike) -> Metric:
        """What runs on this dataset tune toward."""
        if "tune_scores" not in self.settings:
            return get_metric(named, self.options.for_tuning())
        if named != "bleu":
            raise InputError("tune_scores takes the place of a metric; give one or the other")
        return Given("score", not self.settings.get("lower_is_better", False))

    def check_size(self, k: int) -> None:
        if self.decoder == "simulator" and self._preset().sentences * k > limits.DECODED_CANDIDATES:
            raise InputError(
                f"sentences times k is over the limit of {limits.DECODED_CANDIDATES:,} candidates"
            )

    def identity(self, seed: int | None = None) -> dict[str, Any]:
        """What decides this dataset's results under a seed, apart from the contents of its files."""
        identity = dict(self._description)
        if self.draws_fresh_data and seed is not None:
            identity["data_seed"] = self._data_seed(seed)
        return identity

    def input_hashes(self) -> dict[str, list[str]]:
        return {
            key: [file_digest(file) for file, _ in self._inputs.files_and_fields(key)]
            for key in FILE_KEYS
            if self._inputs.names_files(key)
        }

    def load(self, work_folder: Path, seed: int | None = None) -> Material | Recipe:
        """An outside decoder keeps its lists under `work_folder`."""
        reverse = self.settings.get("reverse", False)
        if self.decoder == "simulator":
            simulation, around = self._simulated
            if self.draws_fresh_data and seed is not None:
                simulation = replace(simulation, data_seed=self._data_seed(seed))
            return Recipe(simulation, around, reverse)
        start = self._inputs.weights("config" if self.decoder == "moses" else "start")
        has_test = any(key in self.settings for key in TWINS.values())
        material = Material(
            self._real_set("tune", start, work_folder),
            self._real_set("test", start, work_folder) if has_test else None,
            start,
            self.settings.get("folds"),
            self._inputs.references("test_raw_references"),
            self.settings.get("postprocess"),
        )
        return material.reversed() if reverse else material

    @cached_property
    def _description(self) -> dict[str, Any]:
        settings = {key: value for key, value in self.settings.items() if not self._inputs.names_files(key)}
        for key in ("preset", "timeout"):  # the first counts through the settings that it gives
            settings.pop(key, None)
        if "decoder" in settings:
            settings["own_decoder"] = settings.pop("decoder")
        if self.decoder == "simulator" and "like" not in self.settings:
            settings.update(vars(self._preset()))
        for key in ("tune_features", "test_features"):
            if key in self.settings:
                settings[key] = list(self.settings[key])
        if self.settings.get("format") == "systems":  # their names are those of features
            settings["systems"] = [
                list(named_files(self._inputs.paths(key)))
                for key in ("tune_lists", "test_lists")
                if self._inputs.names_files(key)
            ]
        for key in ("tune_scores", "test_scores", "tune_features", "test_features"):
            if key in self.settings:  # the files count by their contents, but a column by its name
                value = self.settings[key]
                sources = value.values() if isinstance(value, dict) else [value]
                settings[f"{key}_columns"] = [
                    file_and_column(self._inputs.path(source))[1] for source in sources
                ]
        for key in filter(self._inputs.names_files, FILE_KEYS):
            if any(fields := [name for _, name in self._inputs.files_and_fields(key)]):
                settings[f"{key}_fields"] = fields
        if self.decoder in ("command", "moses"):
            settings["models"] = list(stamps_of(self._model_files()).values())
        if self._consensuses:
            settings["consensus"] = [
                (kind.label, get_metric(kind.metric, kind.options)) for kind in self._consensuses
            ]
        return {"decoder": self.decoder, **described(settings)}

    def _model_files(self) -> list[Path]:
        if self.decoder == "command":
            return model_files(self.settings["command"] or [""], (), self.folder)
        config = Path(self._inputs.paths("config")[0])
        command, lines = (
            [self.settings["binary"], str(self._inputs.path(self.settings["binary"]))],
            read_lines(config, "latin-1"),
        )
        return [file for home in (config.parent, Path.cwd()) for file in model_files(command, lines, home)]

    def _data_seed(self, seed: int) -> int:
        """The same for every variant, and different for each pair of `data_seed` and seed."""
        return (self.settings.get("data_seed", 0) * 1_000_003 + seed) % limits.SEED

    def _preset(self) -> Simulation:
        return Simulation.preset(
            self.settings.get("preset", "talks"), **picked(self.settings, types_of(Simulation))
        )

    @cached_property
    def _simulated(self) -> tuple[Simulation, References | None]:
        """The simulation, and any real sentences to build it around."""
        simulation, like_references = self._preset(), self._inputs.references("like_references")
        if like_references:
            fitted = imitate(
                self._inputs.lists("like"),
                like_references,
                self._inputs.weights("like_weights"),
                options=self.options,
            )
            simulation = replace(fitted.simulation, **picked(self.settings, types_of(Simulation)))
        return simulation, self._inputs.references("reference_files")

    def _real_set(self, part: str, start: Weights, work_folder: Path) -> Part:
        settings, references = self.settings, self._inputs.references(f"{part}_references")
        if self.decoder == "own":
            return as_decoder(settings["decoder" if part == "tune" else "test_decoder"]), references
        if self.decoder == "replay":
            return Replay(self._replayed(part, start, references), settings.get("whole", False)), references
        folder = work_folder.resolve() / part
        source = source_file(self._inputs.paths(f"{part}_source")[0], folder, settings.get("encoding"))
        if self.decoder == "moses":
            binary = (
                self._inputs.path(settings["binary"]) if os.sep in settings["binary"] else settings["binary"]
            )
            decoder, _ = moses_decoder(
                binary, self._inputs.paths("config")[0], source, folder, settings.get("flags", ())
            )
        else:
            weights_format = settings.get("weights_format", "moses")
            decoder = CommandDecoder(
                settings["command"], source, folder, weights_format, working_directory=self.folder
            )
        list_options = ListOptions(**picked(settings, LIST_KEYS))
        return replace(decoder, timeout=settings.get("timeout"), list_options=list_options), references

    def _replayed(self, part: str, start: Weights, references: References | None) -> KBestLists:
        added = {
            name: self._inputs.path(file) for name, file in self.settings.get(f"{part}_features", {}).items()
        }
        scores = (
            self._inputs.path(self.settings[f"{part}_scores"]) if f"{part}_scores" in self.settings else None
        )
        if self._inputs.names_files(f"{part}_lists"):
            lists = self._inputs.lists(
                f"{part}_lists",
                feature_files=added,
                score_file=scores,
                segment_keys=references.keys if references else None,
            )
        else:
            outside = OutsideNumbers(added, scores, {}, self.settings.get("encoding"))
            lists = self._inputs.lists(f"{part}_lists")
            outside.require_count(len(lists), lists.source)
            lists = outside.added_to(lists, 0)
        lists = with_derived_features(with_consensus(lists, self._consensuses), start)
        if start:
            start.check_cover(lists.features.names)
        return lists

    @cached_property
    def _consensuses(self) -> list[Consensus]:
        return as_consensuses(self.settings.get("consensus", ()), self.options)
