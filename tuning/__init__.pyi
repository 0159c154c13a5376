from .decoders.command import CommandDecoder
from .decoders.moses import moses_decoder
from .decoders.replay import Replay
from .decoders.simulator.imitation import Imitation, imitate
from .decoders.simulator.simulation import Simulation
from .fixed_lists import TuningResult, tune
from .formats.lists import ListOptions, read_lists, write_lists
from .formats.systems import lists_from_systems
from .formats.weight_files import read_weights, write_weights
from .lists.consensus import Consensus
from .lists.kbest import Candidate, KBestLists
from .loop import Loop, LoopResult
from .method import Method
from .optimizers.base import Fit, Optimizer, Problem
from .optimizers.blend import Blend
from .optimizers.mert import Mert
from .optimizers.mira import Mira
from .optimizers.pro import Pro
from .optimizers.regression import Regression
from .optimizers.risk import Risk
from .pool.base import Pool
from .pool.building import build_pool, read_pool
from .pool.evaluation import Evaluation
from .reranking import Winner, evaluate, rerank, winners
from .weights import Weights

__all__ = [
    "Blend",
    "Candidate",
    "CommandDecoder",
    "Consensus",
    "Evaluation",
    "Fit",
    "Imitation",
    "KBestLists",
    "ListOptions",
    "Loop",
    "LoopResult",
    "Mert",
    "Method",
    "Mira",
    "Optimizer",
    "Pool",
    "Pro",
    "Problem",
    "Regression",
    "Replay",
    "Risk",
    "Simulation",
    "TuningResult",
    "Weights",
    "Winner",
    "build_pool",
    "evaluate",
    "imitate",
    "lists_from_systems",
    "moses_decoder",
    "read_lists",
    "read_pool",
    "read_weights",
    "rerank",
    "tune",
    "winners",
    "write_lists",
    "write_weights",
]
