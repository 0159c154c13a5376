"""megam_i686.opt: logistic regression on pro's pairs, with the weights on standard output."""

import scipy.sparse

from mttune.cli.moses_tools.flags import Flags, without_exponent
from objectives.support.errors import InputError
from objectives.text.reading import read_lines
from objectives.text.values import finite_number
from tuning.optimizers.numerics.linear_models import fit_ranker


def run(arguments: list[str]) -> None:
    parser = Flags("megam_i686.opt", "-fvals -maxi 30 -nobias binary run1.pro.data")
    parser.add_argument("-fvals", action="store_true", required=True)
    parser.add_argument("-nobias", action="store_true", required=True)
    parser.add_argument(
        "-maxi", type=int, choices=[30], help="as the driver passes it; the fit runs to convergence"
    )
    parser.add_argument("model", choices=["binary"])
    parser.add_argument("file")
    path = parser.read(arguments).file

    names: dict[str, int] = {}
    values: list[float] = []
    columns: list[int] = []
    starts = [0]
    for number, line in enumerate(read_lines(path), 1):
        label, *words = line.strip(" ").split(" ")
        if label not in ("0", "1") or len(words) % 2:
            raise InputError(f"{path}, line {number}: expected a class, 0 or 1, then `name value` pairs")
        columns += [names.setdefault(name, len(names)) for name in words[::2]]
        values += [
            (1 if label == "1" else -1) * finite_number(word, f"{path}, line {number}")
            for word in words[1::2]
        ]
        starts.append(len(values))
    if not names:
        raise InputError(f"{path} holds no pairs, so there is nothing to learn from")
    rows = scipy.sparse.csr_array((values, columns, starts), (len(starts) - 1, len(names)))
    for name, weight in zip(names, fit_ranker(rows, inverse_l2=1), strict=True):
        print(name, without_exponent(weight))
