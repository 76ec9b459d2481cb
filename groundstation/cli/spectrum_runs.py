"""What the commands of `rotorlife spectrum` do. It is imported only when one of them runs."""

from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

from groundstation.aircraft.configuration import ComponentSettings, read_aircraft
from groundstation.recordings.reading import Reading
from groundstation.recordings.units import SAME, conversion
from groundstation.reports import spectra as pages
from groundstation.spectra import (
    LoadHistory,
    SpectrumModel,
    compare_forecasts,
    describe,
    read_history,
    vibration_factor,
)
from groundstation.spectra.extrapolation import extrapolate, judge_generated
from groundstation.spectra.forecasting import Agreement, is_model_file
from groundstation.spectra.history import DamageRule
from groundstation.spectra.sequence_files import write_loads
from kernels import DamageLaw
from onboard.shell.console import Output, figures, plain, progress, ratio, table, with_warnings
from onboard.shell.errors import InputError, suggestion
from onboard.shell.files import destination
from onboard.shell.text import fold


@dataclass(frozen=True)
class _Part:
    """What `--aircraft` says of the load."""

    component: ComponentSettings
    reading: Reading


def run_describe(arguments: Namespace) -> Output:
    part = _part(arguments)
    found = describe(
        _history(arguments, part),
        residue=arguments.residue,
        gate=arguments.gate or 0.0,
        bins=arguments.bins,
        law=_law(part),
        slope=arguments.slope,
        equivalent_cycles=arguments.equivalent_cycles,
    )
    if arguments.report:
        pages.description_page(found, _output(arguments, arguments.report))
    return Output(found, with_warnings(found.warnings, figures(pages.description_headline(found))))


def run_fit(arguments: Namespace) -> Output:
    out, history = _output(arguments, arguments.out), _history(arguments, _part(arguments))
    (model := SpectrumModel.fit(history)).save(out)
    return _summary(model, out, history.warnings, None)


def run_update(arguments: Namespace) -> Output:
    model = SpectrumModel.load(arguments.model)
    history = _history(arguments, _part(arguments), unit=model.unit)
    held = {record.sha256 for record in model.records}
    # Each file once. The sub-spectra of an AFGROW file share its checksum, but not their names.
    fresh = {(r.sha256, r.counted is not None and r.name): r for r in history.records}
    new = LoadHistory(
        tuple(record for record in fresh.values() if record.sha256 not in held), unit=history.unit
    )
    if model.hours and not history.hours:
        raise InputError(f"{arguments.model}: knows its hours; give --rate for the new records too")
    if not new.records:
        raise InputError(f"{arguments.model}: holds all these records already")
    agreement = model.agreement(new)
    if not arguments.check:
        (model := model.updated(new)).save(arguments.model)
    return _summary(model, arguments.model, (*history.warnings, *agreement.warnings), agreement)


def run_generate(arguments: Namespace) -> Output:
    out = _output(arguments, arguments.out)
    model, rule, warnings = _model(arguments)
    loads = model.generate(
        arguments.method,
        round(_times(arguments, model) * model.samples),
        seed=arguments.seed,
        limits=arguments.limits and tuple(arguments.limits),
        adaptive=not arguments.constant,
        bandwidth=arguments.bandwidth,
    )
    rate_hz = arguments.rate or (model.samples / model.hours / 3600 if model.hours else None)
    warnings += write_loads(out, [loads], model.records, rate_hz=rate_hz, unit=model.unit)
    share, doubts = judge_generated(model, arguments.method, loads, rule)
    warnings += doubts
    if arguments.method != "kde" and (arguments.limits or arguments.bandwidth):
        warnings += ("--limits and --bandwidth are for --method kde alone, and were not used",)
    document = {"path": out, "samples": len(loads), "method": arguments.method}
    document |= {"unit": model.unit or None, "seed": arguments.seed, "damage_over_measured": share}
    return Output(document | {"warnings": warnings}, with_warnings(warnings, figures(document)))


def run_extrapolate(arguments: Namespace) -> Output:
    model, rule, warnings = _model(arguments)
    limits = arguments.limits and tuple(arguments.limits)
    density = model.density(limits, not arguments.constant, arguments.bandwidth)
    found = extrapolate(density, model.repeating.cycles, _times(arguments, model), rule)
    if arguments.report:
        pages.extrapolation_page(found, _output(arguments, arguments.report))
    warnings += found.warnings
    text = with_warnings(warnings, figures(pages.extrapolation_headline(found)))
    return Output(plain(found) | {"warnings": warnings}, text)


def run_forecast(arguments: Namespace) -> Output:
    part = _part(arguments)
    found = compare_forecasts(
        earlier := _history(arguments, part),
        _history(arguments, part, arguments.against, earlier.unit),
        period=arguments.period,
        law=_law(part),
        slope=arguments.slope,
        seed=arguments.seed,
        progress=progress,
    )
    rows = [
        (name, f.at_once, ratio(f.at_once, found.measured), ratio(f.updated, found.measured))
        for name, f in found.methods.items()
    ]
    lines = [f"The later records did a damage of {found.measured:.4g}, {found.damage_rule}."]
    if interval := found.interval:
        lines.append(f"The default 90 % interval was {interval.low:.4g} to {interval.high:.4g}.")
    grid = table(["method", "forecast", "over measured", "with updating"], rows)
    return Output(found, with_warnings(found.warnings, "\n".join(lines), grid))


def run_vibration(arguments: Namespace) -> Output:
    page = arguments.report and destination(arguments.report, [arguments.study])
    found = vibration_factor(arguments.study, arguments.out, seed=arguments.seed)
    if page:
        pages.vibration_page(found, page)
    grid = pages.phases_grid(found)
    blocks = figures(pages.vibration_headline(found)), table(grid.header, grid.rows)
    return Output(found, with_warnings(found.warnings, *blocks))


def run_convert(arguments: Namespace) -> Output:
    out, history = _output(arguments, arguments.out), _history(arguments, _part(arguments))
    counted = [record.counted for record in history.records if record.counted is not None]
    # Counted as one, so that the cycles which span several records are kept.
    warnings = history.warnings + write_loads(
        out,
        [history.values],
        history.records,
        counted if len(counted) == len(history.records) else (),
        rate_hz=arguments.rate,
        unit=history.unit,
    )
    document = {"path": out, "unit": history.unit, "warnings": warnings}
    unit = f", in {history.unit}" if history.unit else ""
    return Output(document, with_warnings(warnings, f"Wrote {out}{unit}."))


def _output(arguments: Namespace, path: Path) -> Path:
    aircraft = getattr(arguments, "aircraft", None)
    return destination(path, [*arguments.files, *([aircraft] if aircraft else [])])


def _history(
    arguments: Namespace, part: _Part | None, files: list[Path] | None = None, unit: str = ""
) -> LoadHistory:
    return read_history(
        files or arguments.files,
        arguments.column,
        serial=arguments.serial,
        rate_hz=arguments.rate,
        rest_load=arguments.rest_load,
        unit=unit or _unit(arguments, part),
        reading=part.reading if part else None,
        load=part.component.load if part else None,
    )


def _unit(arguments: Namespace, part: _Part | None) -> str:
    own = part.component.unit if part else ""
    if own and arguments.unit and conversion(own, arguments.unit) != SAME:
        raise InputError(f"{arguments.aircraft}: its curve is in {own!r}; leave out --unit")
    return own or str(arguments.unit)


def _model(arguments: Namespace) -> tuple[SpectrumModel, DamageRule, tuple[str, ...]]:
    law = _law(part := _part(arguments))
    if len(arguments.files) == 1 and is_model_file(arguments.files[0]):
        model = SpectrumModel.load(arguments.files[0])
        model.require_unit(_unit(arguments, part), arguments.files[0])
        return model, DamageRule(law, arguments.slope), ()
    history = _history(arguments, part)
    rule = DamageRule(law or history.law, arguments.slope)
    return SpectrumModel.fit(history), rule, history.warnings


def _times(arguments: Namespace, model: SpectrumModel) -> float:
    if not arguments.hours:
        return arguments.times or (arguments.samples or model.samples) / model.samples
    if not model.hours:
        raise InputError(f"{arguments.files[0]}: its hours are not known; give --rate, or --times")
    return arguments.hours / model.hours


def _part(arguments: Namespace) -> _Part | None:
    if not arguments.aircraft:
        return None
    aircraft = read_aircraft(arguments.aircraft, design_rates=False)
    components = aircraft.components
    wanted = fold(arguments.component or aircraft.reading.channel(arguments.column or ""))
    found = [c for c in components if fold(c.name if arguments.component else c.load) == wanted]
    found = found or list(components) * (not arguments.component)
    if len(found) != 1:
        hint = suggestion(wanted, (component.name for component in components))
        raise InputError(f"{arguments.aircraft}: name one of its components with --component{hint}")
    return _Part(found[0], aircraft.reading)


def _law(part: _Part | None) -> DamageLaw | None:
    return DamageLaw(part.component.curve, part.component.strength_factor) if part else None


def _summary(
    model: SpectrumModel, path: Path, warnings: tuple[str, ...], agreement: Agreement | None
) -> Output:
    document = {"path": path, "records": len(model.records), "samples": model.samples}
    blocks = [figures(document | {"cycles": int(model.repeating.counts.sum())})]
    try:
        fits, warnings = (
            [f for f in model.arma.fits if f.weight > 1e-3],
            warnings + model.arma.warnings,
        )
    except InputError as error:
        fits, warnings = [], (*warnings, str(error))
    rows = [(f"{len(f.ar)}, {len(f.ma)}", f.weight, f.ljung_box_p, f.noise_deviation) for f in fits]
    blocks += [table(["ARMA order", "weight", "Ljung-Box p", "noise"], rows)] * bool(rows)
    if agreement:
        news = {"new damage rate over old": agreement.damage_ratio}
        blocks.append(figures(news | {"log10 Bayes factor": agreement.log10_bayes_factor}))
        periods = [tuple(vars(period).values()) for period in agreement.updating_periods]
        header = ["samples between updates", "mean square error", "95 % width", "inside"]
        blocks += [table(header, periods, words=0)] * bool(periods)
    document |= {"arma": fits, "agreement": agreement, "warnings": warnings}
    return Output(document, with_warnings(warnings, *blocks))
