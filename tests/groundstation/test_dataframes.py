"""DataFrames and loaded bundles give what their files give."""

import shutil

import numpy as np
import pandas as pd
import pytest

from groundstation.models import evaluate
from groundstation.pldm import pldm
from groundstation.recordings import read_column
from groundstation.training import train
from onboard import InputError, Monitor, load_bundle


def frames(paths):
    return [pd.read_csv(path) for path in paths]


@pytest.fixture(scope="module")
def from_file(toy):
    return evaluate(toy.path, toy.flights[:1]).to_frame()


def timed(table, index):
    return table.drop(columns="time").set_axis(index(table.time.to_numpy()))


@pytest.mark.parametrize(
    "shaped",
    [
        lambda table: table,
        lambda table: [table[table.columns[::-1]]],
        lambda table: {"first": table.set_index("time")},
        lambda table: table.convert_dtypes(),
        lambda table: timed(table, lambda s: pd.to_timedelta(s, "s")),
        lambda table: timed(
            table, lambda s: pd.Timestamp("2024-05-01", tz="UTC") + pd.to_timedelta(s, "s")
        ),
    ],
)
def test_a_frame_evaluates_as_its_file_does(toy, from_file, shaped):
    found = evaluate(toy.bundle, shaped(frames(toy.flights[:1])[0])).to_frame()
    pd.testing.assert_frame_equal(found, from_file, rtol=1e-6)


def test_pldm_takes_frames_and_a_bundle_whose_file_is_gone(toy, tmp_path):
    bundle = load_bundle(shutil.copy(toy.path, tmp_path / "copy"))
    bundle.path.unlink()
    first, second = toy.flights
    found = pldm(bundle, [frames([first])[0], second])
    assert found.components == pldm(toy.path, toy.flights).components
    assert [flight.name for flight in found.provenance.flights] == ["flight 1", second.name]


def test_the_cache_knows_a_changed_frame(toy, tmp_path):
    (table,) = frames(toy.flights[:1])
    before = pldm(toy.bundle, table, cache=tmp_path)
    assert pldm(toy.bundle, table.copy(), cache=tmp_path).reused
    table.loc[500:900, "speed"] = np.nan
    after = pldm(toy.bundle, table, cache=tmp_path)
    assert after.components["beam"].damage_gaps > before.components["beam"].damage_gaps


def test_a_bundle_trains_again_on_frames_and_knows_them_as_files(toy, tmp_path):
    again = train(toy.bundle, frames(toy.survey), tmp_path / "again")
    pd.testing.assert_frame_equal(again.to_frame(), toy.training.to_frame())
    seen = evaluate(again.bundle, [toy.survey[0], toy.flights[0]]).seen_in_training
    assert seen == (toy.survey[0].name,)


def test_units_of_a_frame_are_converted(toy, from_file):
    (table,) = frames(toy.flights[:1])
    table["time"] *= 1000
    table.attrs["units"] = {"time": "ms"}
    pd.testing.assert_frame_equal(evaluate(toy.bundle, table).to_frame(), from_file, rtol=1e-6)


def test_bad_frames_are_named(toy):
    good, other = frames(toy.flights)
    with pytest.raises(InputError, match="flight 2: no column 'speed'"):
        evaluate(toy.bundle, [good, other.drop(columns="speed")])
    with pytest.raises(InputError, match="a path or a pandas DataFrame, not ndarray"):
        pldm(toy.bundle, [good.to_numpy()])
    with pytest.raises(InputError, match="line 2, column 'x'"):
        read_column(pd.DataFrame({"x": ["1", "one"]}), "x")


def damage(toy, samples):
    monitor = Monitor(toy.bundle)
    monitor.feed(samples)
    monitor.end_flight()
    return monitor.damage


def test_the_monitor_reads_a_frame_by_name(toy):
    names, samples = list(toy.bundle.manifest.signals.parameters), toy.samples[0]
    table, expected = pd.DataFrame(samples, columns=names), damage(toy, samples)
    assert damage(toy, table[names[::-1]].assign(pilot="x")) == expected
    assert damage(toy, table[names[::-1]].rename(columns=str.upper)) == expected
    assert damage(toy, pd.DataFrame(samples)) == expected
    assert damage(toy, table.rename(columns={names[0]: "other"})) == expected
    for wrong in table[names[::-1]].rename(columns={names[0]: "other"}), table[names[1:]]:
        with pytest.raises(InputError, match=f"one column for each of {names[0]}$"):
            damage(toy, wrong)


def test_a_result_shows_warnings_and_names_as_text(toy):
    (table,) = frames(toy.flights[:1])
    result = evaluate(toy.bundle, {"<b>$x$": table.assign(speed=table.speed + 300)})
    assert repr(result).startswith("<Evaluation: hours 0.03")
    assert "warning" in repr(result)
    assert "&lt;b&gt;$x$" in result._repr_html_()
    assert result.to_frame().damage_onboard["rod"] == result.components["rod"].damage_onboard
