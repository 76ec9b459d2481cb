"""`rotorlife strength`: the S-N curve from fatigue tests, and the working curve's factor."""

import argparse
import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from onboard.shell.console import Commands, Output, add_command, number_between, table, whole_number
from onboard.shell.errors import InputError

if TYPE_CHECKING:
    from groundstation.strength import Prior, Strength
    from groundstation.strength.fitting import CurveFit

_METHODS = ("exact", "wald-wolfowitz", "esdu", "agard", "bootstrap", "bayes")
_CURVE = {
    "ultimate": "static strength, as a maximum load",
    "endurance": "weibull: endurance limit",
    "alpha": "weibull: scale, in decades of cycles",
    "beta": "weibull: shape",
    "slope": "basquin: the k of N ~ a^-k",
    "knee_amplitude": "basquin: amplitude at the knee",
    "knee_cycles": "basquin: cycles at the knee (default: one straight line)",
}
_TEXTS = {
    "stress_column": "column of stresses or loads",
    "cycles_column": "column of cycles",
    "outcome_column": "column that tells failures from run-outs",
    "failure_marker": "what that column says for a failure",
    "run_out_marker": "what it says for a run-out",
}
_LAYOUT = (*_TEXTS, "stress_is", "cycles_unit", "run_out_cycles")


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "strength",
        run,
        "fit an S-N curve to fatigue tests, and give the strength factor of the working curve",
        "rotorlife strength tests.csv --ultimate 24000 --plot sn.png\n"
        "  rotorlife strength --sigma10 0.04 --tests 7 --all\n"
        "  rotorlife strength --tests 1 --method bayes",
    )
    positive = number_between(0)
    parser.add_argument("file", nargs="?", type=Path, metavar="TESTS.csv", help="fatigue tests")
    add = parser.add_argument_group("in place of a file").add_argument
    add(
        "--sigma10", type=positive, metavar="S", help="sample standard deviation of log10(strength)"
    )
    add("--tests", type=whole_number(0), metavar="N", help="number of fatigue tests")

    add = parser.add_argument_group("the tolerance limit").add_argument
    add("--method", choices=_METHODS, default="exact", help="(default exact)")
    add("--all", action="store_true", help="also compare all methods")
    add(
        "--prior",
        type=Path,
        metavar="PROGRAMMES.csv",
        help="for bayes: sigma10 and tests of earlier programmes (default: built-in approximation)",
    )
    add(
        "--failure-probability",
        type=number_between(0, 1),
        default=1e-6,
        metavar="P",
        help="share of parts that may be weaker than the working curve (default 1e-6)",
    )
    add(
        "--confidence",
        type=number_between(0, 1),
        default=0.95,
        metavar="C",
        help="one-sided confidence to aim at in that share (default 0.95)",
    )

    add = parser.add_argument_group("the curve (a parameter that is given is kept)").add_argument
    add("--model", choices=("weibull", "basquin"), help="(default weibull)")
    add("--plot", type=Path, metavar="FILE", help="draw the S-N diagram: .png, .svg or .pdf")
    for name, meaning in _CURVE.items():
        kind = float if name == "endurance" else positive
        add(_flag(name), type=kind, metavar="X", help=meaning)
    add(
        "--below-knee",
        choices=["haibach", "none", "same"],
        help="basquin: (default haibach, with a knee)",
    )

    add = parser.add_argument_group("the table (by default told from its names)").add_argument
    for name, meaning in _TEXTS.items():
        add(_flag(name), metavar="TEXT", help=meaning)
    add("--stress-is", choices=("amplitude", "range", "maximum"), help="(otherwise amplitude)")
    add("--stress-ratio", type=float, metavar="R", help="minimum over maximum (otherwise -1)")
    add("--cycles-unit", type=positive, metavar="X", help="1000 for a column in kilocycles")
    add("--run-out-cycles", type=positive, metavar="N", help="tests that reached N were stopped")


def run(arguments: argparse.Namespace) -> Output:
    from groundstation.strength.configuration import ABOVE_THE_CURVE, curve_table, strength_table
    from groundstation.strength.plot import plot_fit
    from groundstation.strength.prior import APPROXIMATE_PRIOR, LEAST_TESTS, read_prior

    bayes = arguments.method == "bayes" or arguments.all
    if arguments.prior and not bayes:
        raise InputError("--prior needs --method bayes or --all")
    prior, left_out = read_prior(arguments.prior) if arguments.prior else (None, 0)
    fit = _fit(arguments)
    strength = _strength(arguments, fit, arguments.method, prior)
    probability, confidence = arguments.failure_probability, arguments.confidence
    factor = strength.factor(probability, confidence)
    document = {"sigma10": None} | strength_table(strength, fit)
    if bayes:
        document["prior"] = (prior or APPROXIMATE_PRIOR).source
    given = strength.confidence_given(probability, confidence)
    document |= {"failure_probability": probability, "confidence": given, "factor": factor}
    rows = [
        (name.replace("_", " "), f"{value:.5g}" if isinstance(value, float) else value)
        for name, value in document.items()
        if name != "source"
    ]
    parts = [table(["quantity", "value"], rows)]
    cautions = list(fit.cautions) if fit else []
    if probability > 0.5 or confidence < 0.5:
        cautions.append("this is no safe limit: the defaults are 1e-6 to fail, and 0.95 confidence")
    elif factor > 1:
        cautions.append(ABOVE_THE_CURVE)
    if left_out:
        cautions.append(f"programmes with fewer than {LEAST_TESTS} tests left out: {left_out}")
    if not arguments.all:
        cautions += strength.confidence_cautions(probability, confidence)
    if not strength.tests:
        cautions.append("without a test, the mean curve is taken to be as good as one test")
    if arguments.all:
        factors: dict[str, float | None] = dict.fromkeys(_METHODS)
        levels = factors.copy()
        for method in _METHODS:
            try:
                other = _strength(arguments, fit, method, prior)
                factors[method] = other.factor(probability, confidence)
                levels[method] = other.confidence_given(probability, confidence)
                cautions += other.confidence_cautions(probability, confidence)
            except InputError as error:
                cautions.append(f"{method}: {error}")
        document |= {"factors": factors, "confidences": levels}
        compared = [(method, factors[method], levels[method]) for method in _METHODS]
        parts.append(table(["method", "factor", "confidence"], compared))
    if fit:
        document |= {
            "sn": curve_table(fit),
            "fitted": fit.fitted,
            "failures": fit.specimens.failed.sum(),
            "run_outs": (~fit.specimens.failed).sum(),
            "likeliest_sigma10": fit.likeliest_sigma10,
            "log_likelihood": fit.log_likelihood,
            "layout": fit.specimens.layout,
        }
        parts.insert(0, _reading(fit))
        parts.append(_toml("sn", curve_table(fit)))
        parts.append(_toml("strength", strength_table(strength, fit)))
        if arguments.plot:
            label = (
                f"working curve: factor {factor:.3g} ({strength.method}, {probability:g} at "
                f"{100 * given:.4g} %{' over its prior' * (strength.method == 'bayes')})"
            )
            plot_fit(fit, factor, label, arguments.plot)
    if cautions:
        parts.append("\n".join(f"caution: {caution}" for caution in cautions))
    document["confidence_asked"] = confidence
    return Output(document | {"cautions": cautions}, "\n\n".join(parts))


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _fit(arguments: argparse.Namespace) -> "CurveFit | None":
    from groundstation.strength import Layout, fit_curve, read_specimens

    curve = _given(arguments, "model", "below_knee", *_CURVE)
    layout = _given(arguments, *_LAYOUT)
    if arguments.file is None:
        for name in curve | layout | _given(arguments, "plot", "stress_ratio"):
            raise InputError(f"{_flag(name)} needs a file of fatigue tests")
        if arguments.tests is None:
            raise InputError("give a file of fatigue tests, or --sigma10 and --tests")
        return None
    for name in _given(arguments, "sigma10", "tests"):
        raise InputError(f"{_flag(name)} comes from {arguments.file}: give one or the other")
    specimens = read_specimens(arguments.file, Layout(**layout), arguments.stress_ratio)
    return fit_curve(specimens, **curve)


def _strength(
    arguments: argparse.Namespace, fit: "CurveFit | None", method: str, prior: "Prior | None"
) -> "Strength":
    from groundstation.strength import Strength

    prior = prior if method == "bayes" else None
    if fit:
        return fit.strength(method, prior)
    return Strength(arguments.sigma10, arguments.tests, method, prior)


def _reading(fit: "CurveFit") -> str:
    layout, failed = fit.specimens.layout, fit.specimens.failed
    stopped = (
        f" at {layout.run_out_cycles:g} cycles"
        if layout.run_out_cycles and not failed.all()
        else ""
    )
    rows = [
        ("stress", layout.stress_column, f"{layout.stress_is}, R = {fit.curve.stress_ratio:g}"),
        ("cycles", layout.cycles_column, f"in units of {layout.cycles_unit:g}"),
        (
            "outcome",
            layout.outcome_column,
            f"{failed.sum()} failed, {(~failed).sum()} ran out{stopped}",
        ),
    ]
    return table(["read", "column", "as"], rows, words=3)


def _toml(name: str, values: Mapping[str, Any]) -> str:
    def written(value: Any) -> str:
        if isinstance(value, Mapping):
            return (
                "{ " + ", ".join(f"{key} = {written(item)}" for key, item in value.items()) + " }"
            )
        if isinstance(value, tuple):
            return "[" + ", ".join(map(written, value)) + "]"
        if isinstance(value, str):
            return json.dumps("".join(filter(str.isprintable, value)), ensure_ascii=False)
        return f"{value:.7g}"

    lines = [f"{key} = {written(value)}" for key, value in values.items()]
    return "\n".join([f"[components.NAME.{name}]", *lines])
