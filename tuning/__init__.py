"""From k-best lists to weights."""

from objectives.exports import lazy_exports

__all__, __getattr__ = lazy_exports(
    __name__,
    {
        "decoders.command": "CommandDecoder",
        "decoders.moses": "moses_decoder",
        "decoders.replay": "Replay",
        "decoders.simulation": "Simulation",
        "evaluation": "Evaluation evaluate",
        "formats.list_writer": "write_lists",
        "formats.lists": "ListOptions read_lists",
        "formats.weight_files": "read_weights write_weights",
        "kbest": "KBestLists",
        "loop": "Loop LoopResult",
        "method": "Method",
        "optimizers.base": "Fit Optimizer Problem",
        "optimizers.mert": "Mert",
        "optimizers.mira": "Mira",
        "optimizers.pro": "Pro",
        "pool": "Pool",
        "pooling": "build_pool read_pool",
        "reranking": "rerank",
        "tuner": "TuningResult tune",
        "weights": "Weights",
    },
)
