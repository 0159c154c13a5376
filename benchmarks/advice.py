"""Does the advice of `bias`, and each hint of `tune`, gain BLEU on held-out sentences?

    MTTUNE_DATA=... python -m benchmarks.advice

Each fold is advised on its own sentences, and the advised weights translate the other fold. Seeds 1 to 3.
"""

import re
import warnings
from collections import defaultdict
from dataclasses import replace
from statistics import fmean

from benchmarks.real_sets import NAMES, TwoFolds, short_name, two_folds
from benchmarks.timing import data_folder, print_header, print_row
from mttune import InputWarning, Method, Pool, Weights, length_curve, tune

SEEDS = (1, 2, 3)
HINTED = ("pro", "pro:bp-smoothed", "pro:unclipped", "regression")


def tuned_and_hinted(method: Method, pool: Pool, start: Weights) -> tuple[Weights, Weights]:
    """A method's weights, and the weights after doing what its warnings and its hint name first."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = tune(pool, start=start, **vars(method))
    said = " ".join([*(str(warning.message) for warning in caught), result.hint or ""])
    setting = re.search(r"(length_ratio|objective|optimizer)='?([\w+.-]*\w)", said)
    if not setting:
        return result.weights, result.weights
    value = float(setting[2]) if setting[1] == "length_ratio" else setting[2]
    return result.weights, tune(pool, start=start, **vars(replace(method, **{setting[1]: value}))).weights


def changes(folds: TwoFolds) -> dict[str, float | str]:
    """The change in held-out BLEU from following each kind of advice."""
    curves = [length_curve(pool, start=folds.start) for pool in folds.pools]
    gains = defaultdict(list)
    for seed in SEEDS:
        for name in HINTED:
            method = Method.named(name, seed)
            plain, hinted = zip(
                *(tuned_and_hinted(method, pool, folds.start) for pool in folds.pools), strict=True
            )
            gains[f"hint after {name}"].append(
                folds.held_out(list(hinted))[0] - folds.held_out(list(plain))[0]
            )
            if name == "pro":
                advised = [
                    tune(pool, start=folds.start, **vars(Method.named(curve.diagnosis.method, seed))).weights
                    for pool, curve in zip(folds.pools, curves, strict=True)
                ]
                gains["advice of bias"].append(folds.held_out(advised)[0] - folds.held_out(list(plain))[0])
    diagnoses = ", ".join(curve.diagnosis.kind for curve in curves)
    return {"diagnoses": diagnoses, **{kind: fmean(values) for kind, values in sorted(gains.items())}}


def main() -> None:
    warnings.simplefilter("ignore", InputWarning)
    for number, name in enumerate(NAMES):
        row = changes(two_folds(data_folder() / name))
        if number == 0:
            print_header("set", *row)
        print_row(short_name(name), *row.values())


if __name__ == "__main__":
    main()
