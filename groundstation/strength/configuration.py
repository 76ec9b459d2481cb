"""A component's `strength` table, and the files that it may point at."""

import dataclasses
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from groundstation.strength.fitting import PARAMETERS, CurveFit, fit_curve, fit_scatter
from groundstation.strength.lognormal import METHODS, Strength
from groundstation.strength.prior import Prior, read_prior
from groundstation.strength.specimens import STRESS_MEASURES, Layout, read_specimens
from kernels.curves import BELOW_KNEE_RULES, CURVE_MODELS
from onboard.manifest import read_curve
from onboard.shell.errors import InputError
from onboard.shell.settings import Section
from onboard.shell.text import fold

#: The factor would raise the ultimate too, which no fatigue test vouches for.
ABOVE_THE_CURVE = "check the units and the given curve: the working curve lies above it"
_FROM_TESTS = ("sigma10", "tests", "freedom", "effective_tests", "mean10")
_LAYOUT = tuple(field.name for field in dataclasses.fields(Layout))


def parse_strength(component: Section) -> Strength:
    """The strength of a component whose files have been resolved. This reads no file."""
    section = component.section("strength")
    source = section.section("source", required=False)
    for key in ("file", "sha256"):
        source.text(key, "")
    tests = section.integer("tests", at_least=0)
    values: dict[str, Any] = {
        "sigma10": section.number("sigma10", above=0)
        if tests > 1 or "sigma10" in section
        else None,
        "method": section.choice("method", METHODS, "exact"),
        "freedom": section.number("freedom", None),
        "effective_tests": section.number("effective_tests", None),
        "mean10": section.number("mean10", 0.0),
        "prior": _parse_prior(section) if "prior" in section else None,
    }
    try:
        return Strength(tests=tests, **values)
    except InputError as error:
        raise component.error("strength", str(error)) from None


def fit_cautions(component: Section) -> tuple[str, ...]:
    """What the fatigue tests of a resolved component do not support."""
    return component.section("strength").section("source", required=False).texts("cautions", ())


def _parse_prior(strength: Section) -> Prior:
    section = strength.section("prior")
    numbers = section.numbers("sigma10"), section.numbers("tests"), section.numbers("weights", ())
    source = section.text("source", ""), section.text("sha256", "")
    try:
        return Prior(*numbers, *source)
    except InputError as error:
        raise strength.error("prior", str(error)) from None


def strength_table(strength: Strength, fit: CurveFit | None = None) -> dict[str, Any]:
    """The table from which `parse_strength` makes this strength again."""
    table = {key: value for key, value in dataclasses.asdict(strength).items() if value is not None}
    if not strength.mean10:
        del table["mean10"]
    if fit:
        table["source"] = {"file": Path(fit.specimens.source).name, "sha256": fit.specimens.sha256}
    return table


def curve_table(fit: CurveFit) -> dict[str, Any]:
    """What the tests say of the `sn` table."""
    values = dataclasses.asdict(fit.curve)
    left_out = ("mean_stress", "yield_strength", "compression_credit", "symmetric")
    return {"model": fit.curve.model} | _without(values, left_out)


def resolve_files(component: Section, folder: Path) -> dict[str, Any]:
    """The component's table with numbers in place of its files, which lie relative to `folder`."""
    if "strength" not in component:
        return dict(component.data)
    section = component.section("strength")
    strength, changed = dict(section.data), {}
    if any(fold(key) == "prior" and isinstance(value, str) for key, value in strength.items()):
        prior, _ = read_prior(folder / section.text("prior"))
        strength = _without(strength, ["prior"]) | {"prior": dataclasses.asdict(prior)}
    if "file" in section:
        for key in (*_FROM_TESTS, "source"):
            if key in section:
                raise section.error(key, "comes from the tests in file: give one or the other")
        fit, changed["sn"] = _fit(
            component.section("sn"), section, folder, component.text("unit", "")
        )
        method = section.choice("method", METHODS, "exact")
        try:
            found = strength_table(fit.strength(method), fit)
        except InputError as error:
            raise section.error("file", str(error)) from None
        if fit.cautions:
            found["source"]["cautions"] = list(fit.cautions)
        strength = _without(strength, ["file", "method", *_LAYOUT]) | found
    changed["strength"] = strength
    return _without(component.data, changed) | changed


def _fit(sn: Section, section: Section, folder: Path, unit: str) -> tuple[CurveFit, dict[str, Any]]:
    layout = Layout(
        stress_column=section.text("stress_column", None),
        cycles_column=section.text("cycles_column", None),
        outcome_column=section.text("outcome_column", None),
        stress_is=section.choice("stress_is", STRESS_MEASURES, None),
        cycles_unit=section.number("cycles_unit", None, above=0),
        failure_marker=section.text("failure_marker", None),
        run_out_marker=section.text("run_out_marker", None),
        run_out_cycles=section.number("run_out_cycles", None, above=0),
    )
    model = sn.choice("model", CURVE_MODELS)
    whole = all(key in sn for key in PARAMETERS.get(model, ()))
    # A whole curve has its stress ratio, if only by default, and the tests must share it.
    ratio = read_curve(sn).stress_ratio if whole else sn.number("stress_ratio", None)
    specimens = read_specimens(folder / section.text("file"), layout, ratio, unit)
    if whole:
        return fit_scatter(specimens, read_curve(sn)), dict(sn.data)
    given: dict[str, Any] = {key: sn.number(key) for key in PARAMETERS[model] if key in sn}
    # The mean stress correction rests on the static strength, which fatigue tests do not show.
    given["ultimate"] = sn.number("ultimate")
    if model == "basquin" and "knee_cycles" in sn:
        given["knee_cycles"] = sn.number("knee_cycles")
    if model == "basquin" and "below_knee" in sn:
        given["below_knee"] = sn.choice("below_knee", BELOW_KNEE_RULES)
    fit = fit_curve(specimens, model, **given)
    curve = curve_table(fit)
    return fit, curve | _without(sn.data, curve)


def _without(table: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if fold(key) not in keys}
