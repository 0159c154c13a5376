"""Figures are legible in one column of a paper."""

from itertools import combinations

import matplotlib
from matplotlib.text import Annotation, Text

from experiments import figures
from experiments.reports.drawing import save_figures
from tests.experiments.harness.studies import run_on

LONG = "pro:bp-smoothed,grounded:threshold=0:acceptance=random"


@matplotlib.rc_context({"text.hinting": "no_hinting"})  # measure the text as it is saved
def test_a_studys_figures_fit_a_column_with_whole_and_separate_names(write, tmp_path):
    variants = [{}, {"name": LONG, "objective": "grounded"}, {"objective": "unclipped"}]
    drawn = figures(run_on({"sentences": 20}, *variants, seeds=[1, 2], loop={"iterations": 1, "k": 5}))
    save_figures({"scatter": drawn["bleu-against-ratio"]}, tmp_path)
    assert b"/Type3" not in (tmp_path / "scatter.pdf").read_bytes()
    assert "pro:unclipped" in (tmp_path / "scatter.svg").read_text()
    for name, figure in drawn.items():
        figure.draw_without_rendering()
        assert figure.get_figwidth() * 2.54 <= 7.701, name
        assert min(text.get_size() for text in figure.findobj(Text) if text.get_text()) >= 8, name
        for axes in figure.axes:
            notes = [Text.get_window_extent(note) for note in axes.findobj(Annotation)]
            assert not any(one.overlaps(other) for one, other in combinations(notes, 2)), name
            titles = [child for child in axes.get_children() if type(child) is Text]
            others = [*titles, axes.xaxis.label, *axes.get_yticklabels()]
            for box in notes + [text.get_window_extent() for text in others]:
                assert 0 <= box.x0 <= box.x1 <= figure.bbox.width, name
    (axes,) = drawn["bleu-against-ratio"].axes
    assert {text.get_text().replace("\n", "") for text in axes.texts} == {"pro", LONG, "pro:unclipped"}
    assert len(axes.collections) == 2  # an interval for each variant but the baseline
