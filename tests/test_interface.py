"""The public Python interface: its docstrings, their examples, and the notebook."""

import doctest
import importlib
import inspect
import re
import runpy
from contextlib import chdir
from datetime import date
from pathlib import Path

import matplotlib
import nbclient
import nbformat
import pytest

from groundstation.results import Result

ROOT = Path(__file__).parents[1]
PACKAGES = [
    *(f"groundstation.{p.parent.name}" for p in sorted(ROOT.glob("groundstation/*/__init__.py"))),
    *("hil", "hil.helicopter", "kernels", "onboard"),
]
PUBLIC = {
    name: getattr(package, name)
    for package in map(importlib.import_module, PACKAGES)
    for name in getattr(package, "__all__", ())
    if name != "main"
}
FUNCTIONS = {name: item for name, item in PUBLIC.items() if inspect.isfunction(item)}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_explains_each_argument_and_has_an_example(name):
    words = inspect.getdoc(FUNCTIONS[name])
    explained = re.findall(r"(?m)^    \**(\w+): ", words.partition("Examples:")[0])
    assert explained == list(inspect.signature(FUNCTIONS[name]).parameters)
    assert ">>> " in words


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_needs_no_private_type(name):
    returned = " ".join(str(inspect.signature(f).return_annotation) for f in FUNCTIONS.values())
    for parameter in inspect.signature(FUNCTIONS[name]).parameters.values():
        choices = re.split(r" \| ", str(parameter.annotation).replace(" | None", ""))
        own = [
            re.search(r"(?:groundstation|onboard|hil|kernels)\.[\w.]*?(\w+)\b(?!\.)", c)
            for c in choices
        ]
        assert any(not kind or kind[1] in PUBLIC or kind[0] in returned for kind in own), parameter


@pytest.mark.slow
def test_the_examples_run_and_their_results_show_themselves(tmp_path, monkeypatch):
    matplotlib.use("agg")
    from matplotlib import pyplot

    results = {}

    def keeping(function):
        def call(*arguments, **keywords):
            results[function.__name__] = found = function(*arguments, **keywords)
            return found

        return call

    runner = doctest.DocTestRunner()
    with chdir(tmp_path):
        runpy.run_path(ROOT / "examples" / "make_all.py")
        for name, item in PUBLIC.items():
            names = {name: keeping(item) if name in FUNCTIONS else item}
            runner.run(doctest.DocTestParser().get_doctest(item.__doc__, names, name, None, 0))
        fleet = PUBLIC["Fleet"]("fleet.db")
        results |= {"due": fleet.due(), "status": fleet.status(), "part": fleet.history("L-001")}
    assert (runner.failures, runner.tries > len(FUNCTIONS)) == (0, True)
    flown = results["part"].to_frame()
    assert flown.index.tolist() == pytest.approx([0.05, 0.1], rel=0.01)
    assert flown.onboard_so_far.iloc[-1] == pytest.approx(flown.onboard.sum())
    shown = [result for result in results.values() if isinstance(result, Result)]
    assert len(shown) > 20
    for result in shown:
        assert len(repr(result)) < 200
        assert len(result.to_frame()) > 0
        axes = result.plot()
        assert axes.has_data()
        assert axes.dataLim.width > 0, result
        pyplot.close(axes.figure)


@pytest.mark.slow
def test_the_notebook_reaches_a_retirement_date():
    notebook = nbformat.read(ROOT / "examples" / "retirement.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=ROOT / "examples")
    printed = notebook.cells[-1].outputs[0].text
    # 930 of 1,000 hours are flown, at an hour a day.
    assert abs(date.fromisoformat(printed.split()[-1]) - date.today()).days == pytest.approx(
        70, abs=3
    )
