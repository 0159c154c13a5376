"""The one table of old names. What a release had stays importable from where it was."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from pkgutil import resolve_name
from types import CodeType, ModuleType
from typing import Any

# An old module, and the module that took its place. A package takes the modules inside it along.
# Scripts that `mertdir` wrote run experiments.cli.moses_tools.
MODULES = {
    "experiments.choosing.advice": "experiments.choosing.decision",
    "experiments.choosing.baselines": "experiments.choosing.folds",
    "experiments.choosing.unseen": "experiments.choosing.choice",
    "experiments.cli": "mttune.cli",
    "experiments.cli.console": "mttune.cli.shared.console",
    "experiments.cli.failures": "mttune.cli.shared.console",
    "experiments.cli.groups": "mttune.cli.main",
    "experiments.cli.judging_options": "mttune.cli.shared.judging_options",
    "experiments.cli.options": "mttune.cli.shared.options",
    "experiments.cli.system_files": "mttune.cli.shared.judging_options",
    "experiments.cli.tuning_options": "mttune.cli.shared.tuning_options",
    "experiments.harness.built_in": "experiments.harness.study",
    "experiments.harness.dataset_inputs": "experiments.harness.dataset_keys",
    "experiments.harness.findings": "experiments.harness.summary",
    "experiments.harness.groups": "experiments.harness.results",
    "experiments.harness.material": "experiments.harness.work",
    "experiments.harness.records": "experiments.harness.results",
    "experiments.harness.sweeps": "experiments.harness.settings",
    "experiments.harness.variants": "experiments.harness.study",
    "experiments.judging.agreement": "experiments.judging.humans.agreement",
    "experiments.judging.annotations": "experiments.judging.errors.classes",
    "experiments.judging.clusters": "experiments.judging.significance.clusters",
    "experiments.judging.comparison": "experiments.judging.significance.comparison",
    "experiments.judging.error_evaluation": "experiments.judging.errors.evaluation",
    "experiments.judging.error_rates": "experiments.judging.errors.classes",
    "experiments.judging.gains": "experiments.judging.significance.difference",
    "experiments.judging.human": "experiments.judging.humans.ratings",
    "experiments.judging.meta": "experiments.judging.humans.agreement",
    "experiments.judging.power": "experiments.judging.significance.difference",
    "experiments.judging.rating_forms": "experiments.judging.humans.rating_forms",
    "experiments.judging.ratings": "experiments.judging.humans.ratings",
    "experiments.judging.resampling": "experiments.judging.significance.resampling",
    "experiments.judging.runs": "experiments.judging.significance.difference",
    "experiments.judging.trellis": "experiments.judging.errors.trellis",
    "experiments.judging.verdict": "experiments.judging.significance.comparison",
    "experiments.reports.agreement_figures": "experiments.reports.judging_figures",
    "experiments.reports.bias_figure": "experiments.reports.tuning_figures",
    "experiments.reports.choice_figures": "experiments.reports.tuning_figures",
    "experiments.reports.choice_output": "experiments.reports.tuning_tables",
    "experiments.reports.glossary": "experiments.reports.study_tables",
    "experiments.reports.judging_report": "experiments.reports.gallery",
    "experiments.reports.labels": "experiments.reports.drawing",
    "experiments.reports.score_tables": "experiments.reports.comparison_tables",
    "mttune.cli.shared.failures": "mttune.cli.shared.console",
    "mttune.cli.shared.groups": "mttune.cli.main",
    "mttune.cli.shared.help": "mttune.cli.main",
    "mttune.cli.shared.idle": "mttune.cli.shared.options",
    "mttune.cli.shared.optimizer_options": "mttune.cli.shared.tuning_options",
    "mttune.cli.shared.pools": "mttune.cli.shared.tuning_options",
    "mttune.cli.shared.simulated_files": "mttune.cli.simulate",
    "mttune.cli.shared.system_files": "mttune.cli.shared.judging_options",
    "objectives.arrays": "objectives.support.arrays",
    "objectives.compiled": "objectives.support.kernels",
    "objectives.limits": "objectives.support.limits",
    "objectives.metrics.overlap": "objectives.metrics.ngrams",
    "objectives.metrics.own": "objectives.metrics.given",
    "objectives.metrics.wordnet": "objectives.metrics.meteor",
    "objectives.mismatch": "objectives.text.tokenizer",
    "objectives.numbers": "objectives.text.values",
    "objectives.problems": "objectives.support.errors",
    "objectives.reading": "objectives.text.reading",
    "objectives.references": "objectives.text.references",
    "objectives.scoring": "objectives.metrics.scoring",
    "objectives.support.ledger": "objectives.support.files",
    "objectives.support.memory": "objectives.support.arrays",
    "objectives.support.settings": "objectives.support.display",
    "objectives.support.sources": "experiments.harness.study",
    "objectives.support.spelling": "objectives.support.errors",
    "objectives.text.json_values": "objectives.text.values",
    "objectives.text.mismatch": "objectives.text.tokenizer",
    "objectives.text.mteval": "objectives.text.tokenizer",
    "objectives.text.numbers": "objectives.text.values",
    "objectives.text.writing": "objectives.support.files",
    "objectives.threads": "objectives.support.threads",
    "objectives.tokenizer": "objectives.text.tokenizer",
    "objectives.writing": "objectives.support.files",
    "tuning.advice": "tuning.length.hints",
    "tuning.assessment": "tuning.pool.building",
    "tuning.assessors": "tuning.pool.targets",
    "tuning.choosers": "tuning.length.search",
    "tuning.decoders.imitation": "tuning.decoders.simulator.imitation",
    "tuning.decoders.list_statistics": "tuning.decoders.simulator.imitation",
    "tuning.decoders.model_files": "tuning.decoders.command",
    "tuning.decoders.presets": "tuning.decoders.simulator.simulation",
    "tuning.decoders.process": "tuning.decoders.command",
    "tuning.decoders.simulation": "tuning.decoders.simulator.simulation",
    "tuning.decoders.slot_decoder": "tuning.decoders.simulator.slot_decoder",
    "tuning.decoders.world": "tuning.decoders.simulator.world",
    "tuning.duplicates": "tuning.lists.duplicates",
    "tuning.evaluation": "tuning.pool.evaluation",
    "tuning.feature_merging": "tuning.lists.features",
    "tuning.features": "tuning.lists.features",
    "tuning.folds": "experiments.choosing.folds",
    "tuning.formats.list_writer": "tuning.formats.separated",
    "tuning.formats.outside_numbers": "tuning.formats.lists",
    "tuning.formats.table_lists": "tuning.formats.tables",
    "tuning.formats.weight_reading": "tuning.formats.weight_files",
    "tuning.kbest": "tuning.lists.kbest",
    "tuning.length_features": "tuning.lists.derived",
    "tuning.lists.feature_merging": "tuning.lists.features",
    "tuning.lists.length_features": "tuning.lists.derived",
    "tuning.lists.overlaps": "tuning.lists.consensus",
    "tuning.lists.packing": "tuning.lists.matrix",
    "tuning.lists.pieces": "tuning.pool.base",
    "tuning.lists.utilities": "tuning.lists.consensus",
    "tuning.merging": "tuning.pool.merging",
    "tuning.optimizers.landscape": "tuning.optimizers.numerics.landscape",
    "tuning.optimizers.least_squares": "tuning.optimizers.numerics.linear_models",
    "tuning.optimizers.length": "tuning.length.line",
    "tuning.optimizers.line_search": "tuning.optimizers.numerics.line_search",
    "tuning.optimizers.logistic": "tuning.optimizers.numerics.linear_models",
    "tuning.optimizers.margins": "tuning.optimizers.numerics.mira_kernels",
    "tuning.optimizers.pairs": "tuning.optimizers.numerics.pro_kernels",
    "tuning.optimizers.ranker": "tuning.optimizers.numerics.linear_models",
    "tuning.optimizers.standard": "tuning.optimizers.numerics.scaling",
    "tuning.own_parts": "tuning.decoders.base",
    "tuning.pooling": "tuning.pool.building",
    "tuning.trust": "tuning.optimizers.numerics.trust_region",
    "tuning.tuner": "tuning.fixed_lists",
}

# A name that one of today's modules no longer has, and where it is now.
# `package.*` is a module that became a package, with the module that holds its names.
NAMES = {
    "experiments.choosing.choice.require_same_features": "tuning.pool.held_out:require_same_features",
    "experiments.choosing.decision.advice": "mttune.old_functions:advice",
    "experiments.choosing.folds.HeldOut": "experiments.choosing.folds:HeldOutPicks",
    "experiments.harness.dataset_keys.TWINS": "experiments.harness.dataset_keys:TEST_KEYS",
    "experiments.harness.datasets.Strings": "experiments.harness.dataset_keys:Strings",
    "experiments.harness.measures.Measure": "experiments.harness.measures:VariantScores",
    "experiments.harness.results.Testing": "experiments.harness.results:StudySignificance",
    "experiments.harness.store.Record": "tuning.formats.records:Record",
    "experiments.harness.store.StudyResults": "experiments.harness.results:StudyResults",
    "experiments.harness.store.open_results": "experiments.harness.results:open_results",
    "experiments.harness.store.run_key": "experiments.harness.store:key_of",
    "experiments.judging.errors.*": "experiments.judging.errors.classes",
    "experiments.judging.significance.Significance": (
        "experiments.judging.significance.resampling:Significance"
    ),
    "experiments.judging.significance.comparison.Pair": "mttune.old_functions:Pair",
    "experiments.judging.significance.difference.Gain": (
        "experiments.judging.significance.difference:Difference"
    ),
    "experiments.judging.significance.difference.WAYS_WITH_RUNS": (
        "experiments.judging.significance.resampling:WAYS_WITH_RUNS"
    ),
    "experiments.judging.systems.Measure": "experiments.judging.systems:MetricCounts",
    "experiments.reports.gallery.judging_sections": "experiments.reports.page:judging_sections",
    "experiments.reports.study_figures.bleu_against_ratio": (
        "experiments.reports.study_figures:score_against_ratio"
    ),
    "experiments.reports.study_tables.study_tables": "experiments.reports.study_tables:detailed_tables",
    "experiments.reports.study_tables.variant_tables": "experiments.reports.study_tables:detailed_tables",
    "experiments.reports.table.score_digits": "mttune.old_functions:score_digits",
    "mttune.cli.compare.Hypotheses": "mttune.cli.compare:ComparisonOptions",
    "mttune.cli.loop.OutsideDecoder": "mttune.cli.loop:DecoderOptions",
    "mttune.cli.loop.Rounds": "mttune.cli.loop:LoopOptions",
    "mttune.cli.main.GroupedHelp": "mttune.cli.main:Command",
    "mttune.cli.moses_tools.flags.Workload": "mttune.cli.moses_tools.flags:DataFiles",
    "mttune.cli.moses_tools.flags.plain": "mttune.cli.moses_tools.flags:without_exponent",
    "mttune.cli.shared.judging_options.Testing": "mttune.cli.shared.judging_options:SignificanceOptions",
    "mttune.cli.shared.options.NoticesRepeats": "mttune.cli.main:Command",
    "mttune.cli.shared.options.about_scoring": "mttune.cli.shared.options:scoring_options",
    "mttune.cli.shared.options.changed": "mttune.cli.shared.options:given_options",
    "mttune.cli.shared.options.notice_idle_language": "mttune.cli.shared.options:warn_of_unused_language",
    "mttune.cli.shared.tuning_options.HeldOut": "mttune.cli.shared.tuning_options:TestSetOptions",
    "mttune.cli.shared.tuning_options.Learning": "mttune.cli.shared.tuning_options:MethodOptions",
    "mttune.cli.shared.tuning_options.Target": "mttune.cli.shared.tuning_options:TargetOptions",
    "mttune.cli.shared.tuning_options.WeightsOutput": "mttune.cli.shared.outputs:WeightsOutput",
    "mttune.cli.tune.HeldOut": "mttune.cli.shared.tuning_options:TestSetOptions",
    "mttune.cli.tune.Target": "mttune.cli.shared.tuning_options:TargetOptions",
    "objectives.text.*": "objectives.text.texts",
    "objectives.text.references.require_references": "mttune.old_functions:require_references",
    "objectives.text.sentences.read_references": "objectives.text.references:read_references",
    "objectives.text.values.read_numbers": "objectives.text.scores:read_numbers",
    "tuning.decoders.base.FunctionOptimizer": "tuning.optimizers.base:FunctionOptimizer",
    "tuning.decoders.base.as_optimizer": "tuning.optimizers.base:as_optimizer",
    "tuning.decoders.simulator.Simulator": "tuning.decoders.simulator.slot_decoder:SlotDecoder",
    "tuning.decoders.simulator.slot_decoder.Simulator": "tuning.decoders.simulator.slot_decoder:SlotDecoder",
    "tuning.fixed_lists.length_hint": "mttune.old_functions:length_hint",
    "tuning.formats.moses_ini.with_weight_section": "mttune.old_functions:with_weight_section",
    "tuning.formats.neural.Candidate": "tuning.lists.kbest:Candidate",
    "tuning.lists.derived.length_features_among": "mttune.old_functions:length_features_among",
    "tuning.lists.features.write_scores": "tuning.lists.matrix:write_scores",
    "tuning.lists.kbest.without_segment_marks": "tuning.lists.kbest:without_marks",
    "tuning.method.learn": "tuning.step:learn",
    "tuning.method.require_something_to_learn": "tuning.step:require_something_to_learn",
    "tuning.method.step_generator": "tuning.step:step_generator",
    "tuning.optimizers.base.unit_length": "tuning.optimizers.base:l1_normalised",
    "tuning.optimizers.numerics.mira_kernels.Margins": "tuning.optimizers.numerics.mira_kernels:Gains",
    "tuning.optimizers.numerics.trust_region.CONTRADICTION": (
        "tuning.optimizers.numerics.trust_region:REJECTED_SHORTFALL"
    ),
    "tuning.pool.*": "tuning.pool.base",
    "tuning.pool.building.Assessor": "tuning.pool.targets:Assessor",
    "tuning.pool.in_blocks": "tuning.pool.merging:in_blocks",
    "tuning.pool.merge_rows": "tuning.pool.merging:merge_rows",
    "tuning.pool.building.as_pool": "mttune.old_functions:as_pool",
    "tuning.pool.evaluation.evaluate": "tuning.reranking:evaluate",
}
_MODULES_WITH_OLD_NAMES = {name.rpartition(".")[0] for name in NAMES}


class OldNameFinder(MetaPathFinder):
    def find_spec(self, name: str, path: Any = None, target: object = None) -> ModuleSpec | None:
        if name in _MODULES_WITH_OLD_NAMES:
            spec = PathFinder.find_spec(name, path)
            if spec and isinstance(spec.loader, SourceFileLoader):
                spec.loader = _LoaderWithOldNames(name, spec.loader.path)
            return spec
        moved = [old for old in MODULES if name == old or name.startswith(f"{old}.")]
        if not moved:
            return None
        old = max(moved, key=len)
        found = find_spec(MODULES[old] + name.removeprefix(old))
        if found is None:
            return None
        is_package = found.submodule_search_locations is not None
        return ModuleSpec(name, _AliasLoader(found), origin=found.origin, is_package=is_package)


class _LoaderWithOldNames(SourceFileLoader):
    """Gives a module a `__getattr__` (PEP 562), which Python calls for the names that the module lacks."""

    def exec_module(self, module: ModuleType) -> None:
        def look_up(name: str) -> object:
            if f"{self.name}.{name}" in NAMES:
                return resolve_name(NAMES[f"{self.name}.{name}"])
            if f"{self.name}.*" in NAMES and not name.startswith("_"):
                return getattr(import_module(NAMES[f"{self.name}.*"]), name)
            raise AttributeError(f"module {self.name!r} has no attribute {name!r}", name=name)

        super().exec_module(module)
        vars(module)["__getattr__"] = look_up


class _AliasLoader(Loader):
    """Gives the new module itself, so that its classes and settings exist only once."""

    def __init__(self, new: Any) -> None:
        self._new = new

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._new.name)

    def get_code(self, name: str) -> CodeType:
        """`python -m` calls this."""
        return self._new.loader.get_code(self._new.name)


sys.meta_path.insert(0, OldNameFinder())
