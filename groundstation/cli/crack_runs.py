"""What the commands of `rotorlife crack` do. It is imported only when one of them runs."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any

from groundstation import cracks
from groundstation.reports.cracks import (
    Summary,
    flaws_summary,
    growth_summary,
    laws_summary,
    outlook_summary,
    scatter_summary,
    summary_page,
    summary_text,
)
from onboard.shell.console import Output, progress, table, with_warnings
from onboard.shell.files import destination


def run_grow(arguments: Namespace) -> Output:
    return _shown(arguments, growth_summary, cracks.grow_crack, serial=arguments.serial)


def run_scatter(arguments: Namespace) -> Output:
    options = {"samples": arguments.samples, "serial": arguments.serial}
    return _shown(arguments, scatter_summary, cracks.life_distribution, **options)


def run_update(arguments: Namespace) -> Output:
    options = {"fleet": arguments.fleet, "serial": arguments.serial}
    return _shown(arguments, outlook_summary, cracks.update_crack, **options)


def run_laws(arguments: Namespace) -> Output:
    return _shown(arguments, laws_summary, cracks.fit_growth_law, out=arguments.out)


def run_flaws(arguments: Namespace) -> Output:
    options = {key: getattr(arguments, key) for key in ("findings", "out", "update")}
    return _shown(arguments, flaws_summary, cracks.infer_flaws, **options)


def run_fronts(arguments: Namespace) -> Output:
    found = cracks.fit_fronts(
        arguments.source,
        arguments.out,
        surrogate=arguments.surrogate,
        seed=arguments.seed,
        progress=progress,
    )
    rows = [
        (
            *(name, surrogate + " (kept)" * (surrogate == stage.chosen), stage.fronts),
            *(stage.components, 100 * stage.training_error[surrogate], 100 * error),
        )
        for name, stage in found.stages.items()
        for surrogate, error in stage.test_error.items()
    ]
    header = ["stage", "surrogate", "fronts", "components", "training error, %", "test error, %"]
    blocks = table(header, rows, words=2), f"Wrote {arguments.out}."
    return Output(found, with_warnings(found.warnings, *blocks))


def _shown(
    arguments: Namespace,
    summarise: Callable[[Any], Summary],
    work: Callable[..., Any],
    **options: Any,
) -> Output:
    others = [arguments.source, *(v for v in options.values() if hasattr(v, "resolve"))]
    page = arguments.report and destination(arguments.report, others)
    found = work(arguments.source, seed=arguments.seed, **options)
    summary = summarise(found)
    if page:
        summary_page(summary, found.warnings, found.files, page)
    return Output(found, summary_text(summary, found.warnings))
