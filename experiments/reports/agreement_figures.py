"""Figures about agreement with people."""

from matplotlib.figure import Figure

from experiments.judging.agreement import Agreement
from experiments.judging.comparison import SWEPT_LEVELS
from experiments.reports.drawing import legend, panels, series_style, styled


@styled
def agreement_by_level(agreement: Agreement) -> Figure:
    figure, all_axes = panels(len(agreement.human), 3.6, 3.4, sharey=True)
    for axes, criterion in zip(all_axes, agreement.human, strict=True):
        for index, metric in enumerate(agreement.metrics):
            values = [agreement.with_people(metric, criterion, level) for level in SWEPT_LEVELS]
            axes.plot(SWEPT_LEVELS, values, label=metric, **series_style(index))
        axes.set(xscale="log", title=criterion, xlabel="significance level")
        axes.set_xticks(SWEPT_LEVELS, [f"{level:g}" for level in SWEPT_LEVELS])
        axes.minorticks_off()
    all_axes[0].set_ylabel("ordered Rand against people")
    legend(figure)
    return figure
