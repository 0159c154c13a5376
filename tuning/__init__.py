"""From k-best lists to weights."""

import lazy_loader

from objectives.support.moved import keep_old_names

# The public names are listed in __init__.pyi, and each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

keep_old_names(
    {
        "tuning.duplicates": "tuning.lists.duplicates",
        "tuning.feature_merging": "tuning.lists.features",
        "tuning.features": "tuning.lists.features",
        "tuning.kbest": "tuning.lists.kbest",
        "tuning.length_features": "tuning.lists.derived",
        "tuning.pooling": "tuning.pool.building",
        "tuning.decoders.simulator": "tuning.decoders.simulator.slot_decoder",
    }
)
