"""Named settings of the simulator. A released name never changes its meaning."""

from statistics import fmean
from typing import Any

Settings = dict[str, Any]

# What `imitate` fits to all the lists of five real Moses runs: see benchmarks/simulator_presets.py.
_FITTED: dict[str, Settings] = {
    "kftt-ja-en": {
        "sentence_length": 20.5,
        "quality": 0.517,
        "reordering": 0.309,
        "length_spread": 0.253,
        "edit_cost": 6.036,
        "drop_cost": 1.667,
        "ambiguity": 1.468,
        "feature_noise": 1.876,
        "add_cost": 2.108,
        "sentence_length_spread": 0.6,
        "difficulty_spread": 0.483,
        "feature_scale": 0.234,
        "verbosity": 0.946,
        "start_useless": 2.017,
        "start_word_penalty": 0.0875,
    },
    "nc-en-sw": {
        "sentence_length": 25.5,
        "quality": 0.753,
        "reordering": 0.102,
        "length_spread": 0.073,
        "edit_cost": 4.641,
        "drop_cost": 3.504,
        "ambiguity": 1.252,
        "feature_noise": 1.335,
        "add_cost": 3.812,
        "sentence_length_spread": 0.47,
        "difficulty_spread": 0.306,
        "feature_scale": 0.117,
        "verbosity": 0.993,
        "start_useless": 0.901,
        "start_word_penalty": -0.1914,
    },
    "europarl-sv-en": {
        "sentence_length": 27.9,
        "quality": 0.591,
        "reordering": 0.12,
        "length_spread": 0.145,
        "edit_cost": 5.329,
        "drop_cost": 3.683,
        "ambiguity": 1.065,
        "feature_noise": 1.416,
        "add_cost": 3.053,
        "sentence_length_spread": 0.53,
        "difficulty_spread": 0.308,
        "feature_scale": 0.156,
        "verbosity": 1.012,
        "start_useless": 0.685,
        "start_word_penalty": -0.1449,
    },
    "iwslt-zh-en": {
        "sentence_length": 25.0,
        "quality": 0.411,
        "reordering": 0.328,
        "length_spread": 0.261,
        "edit_cost": 4.968,
        "drop_cost": 2.205,
        "ambiguity": 1.026,
        "feature_noise": 1.766,
        "add_cost": 2.013,
        "sentence_length_spread": 0.71,
        "difficulty_spread": 0.621,
        "feature_scale": 0.114,
        "verbosity": 0.909,
        "start_useless": 1.87,
        "start_word_penalty": -0.07,
    },
    "fisher-es-en": {
        "sentence_length": 22.2,
        "references": 4,
        "quality": 0.898,
        "reordering": 0.063,
        "length_spread": 0.115,
        "edit_cost": 3.673,
        "drop_cost": 2.701,
        "ambiguity": 0.385,
        "feature_noise": 4.832,
        "reference_spread": 0.123,
        "add_cost": 3.827,
        "sentence_length_spread": 0.46,
        "difficulty_spread": 0.334,
        "feature_scale": 0.06,
        "verbosity": 0.957,
        "start_useless": 2.319,
        "start_word_penalty": -0.0568,
    },
}


def _mean_of(*names: str) -> Settings:
    """The settings that all these fits have, each as its mean."""
    fits = [_FITTED[name] for name in names]
    return {
        key: round(fmean(fit[key] for fit in fits), 3) for key in fits[0] if all(key in fit for fit in fits)
    }


_TYPICAL = _mean_of("nc-en-sw", "europarl-sv-en", "fisher-es-en")  # their BLEU is nearest to the paper's

# The two systems of Nakov, Guzmán and Vogel (2012). benchmarks/paper_presets.py finds `quality` and
# `verbosity` from plain PRO's published tuning BLEU and length ratio.
_PAPER: dict[str, Settings] = {
    "iwslt": {
        **_TYPICAL,
        # With the typical 0.11, the calibration ends at an elasticity of -0.85, and real lists reach -0.80.
        # With moses-iwslt-zh-en's 0.26, the paper's BLEU would need a quality of 1.
        "length_spread": 0.23,
        "sentence_length": 22.7,  # this and its spread are those of the talks in moses-iwslt-zh-en
        "sentence_length_spread": 0.71,
        "quality": 0.937,
        "verbosity": 1.046,
    },
    "nist": {
        **_TYPICAL,
        "sentence_length": 25.3,  # this and its spread are those of the news in moses-nc-en-sw
        "sentence_length_spread": 0.47,
        "references": 4,
        # With fisher-es-en's 0.12, the closest reference follows the output's length so well that corpus
        # BLEU is flat between ratios of 0.98 and 1.
        "reference_spread": 0.04,
        "quality": 0.635,
        "verbosity": 1.031,
    },
}

# Presets of earlier releases, which were fitted without the length curve. See docs/upgrading.md.
_EARLIER: dict[str, Settings] = {
    # The default. It lies 12% of the way from news-v1 to kftt-v1, where BLEU is 27.
    "talks": {
        "quality": 0.79,
        "reordering": 0.158,
        "length_spread": 0.065,
        "edit_cost": 4.944,
        "drop_cost": 4.486,
        "ambiguity": 1.278,
        "feature_noise": 1.987,
        "sentence_length": 20.76,
    },
    "kftt": {
        "sentence_length": 25.6,
        "quality": 0.545,
        "reordering": 0.155,
        "length_spread": 0.339,
        "edit_cost": 7.108,
        "drop_cost": 0.713,
        "ambiguity": 2.22,
        "feature_noise": 1.361,
        "verbosity": 0.909,
    },
    "news": {
        "sentence_length": 27.0,
        "quality": 0.825,
        "reordering": 0.885,
        "length_spread": 0.109,
        "edit_cost": 2.817,
        "drop_cost": 1.773,
        "ambiguity": 0.314,
        "feature_noise": 1.061,
        "verbosity": 1.002,
    },
    "fisher": {
        "sentence_length": 23.7,
        "quality": 0.729,
        "reordering": 0.054,
        "length_spread": 0.103,
        "edit_cost": 5.752,
        "drop_cost": 0.843,
        "ambiguity": 0.117,
        "feature_noise": 3.757,
        "verbosity": 1.082,
        "references": 4,
        "reference_spread": 0.14,
    },
    # What those three names meant in studies of format 1.
    "kftt-v1": {
        "quality": 0.57,
        "reordering": 0.73,
        "length_spread": 0.32,
        "edit_cost": 4.75,
        "drop_cost": 2.26,
        "ambiguity": 0.82,
        "feature_noise": 2.26,
        "sentence_length": 19.0,
    },
    "news-v1": {
        "quality": 0.82,
        "reordering": 0.08,
        "length_spread": 0.03,
        "edit_cost": 4.97,
        "drop_cost": 4.79,
        "ambiguity": 1.34,
        "feature_noise": 1.95,
        "sentence_length": 21.0,
    },
    "fisher-v1": {
        "quality": 0.46,
        "reordering": 0.05,
        "length_spread": 0.1,
        "edit_cost": 5.02,
        "drop_cost": 2.76,
        "ambiguity": 0.58,
        "feature_noise": 3.08,
        "references": 4,
    },
}

PRESETS = {**_PAPER, **_FITTED, **_EARLIER}
