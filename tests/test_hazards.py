"""Ways of docs/hazards.md in which a stop, a start or an exceedance could go uncounted."""

import math
from dataclasses import replace

import numpy as np
import pytest

from onboard.bundle import Bundle
from onboard.events import Event
from onboard.exceedances import ExceedanceWatch, Limit
from onboard.frames import examine_flight
from onboard.installation import read_installation
from onboard.ledger.keeper import open_ledger
from onboard.manifest import Beginning
from onboard.monitor import Monitor
from onboard.service import Service
from tests.onboard.bus_bench import BUNDLE, toy_flight
from tests.onboard.test_starts import AIR, BLIND, REST, ROTOR, fly


def toy_with(**changes: object) -> Bundle:
    return replace(BUNDLE, manifest=replace(BUNDLE.manifest, **changes))


@pytest.mark.parametrize("says", [1, math.nan])
def test_a_stop_that_the_rotor_shows_counts_though_the_flight_parameter_failed(tmp_path, says):
    sortie = ((says, 0), 10), ((says, 100), 10)
    assert fly(tmp_path, ROTOR, (REST, 1), (AIR, 10), *sortie * 3).flights == 4


def test_neither_a_first_start_nor_a_dropout_of_the_rotor_is_a_stop(tmp_path):
    phases = ((1, 0), 10), (AIR, 10), ((1, 0), 1), (BLIND, 5), ((1, 0), 1.5), (AIR, 10)
    assert fly(tmp_path, ROTOR, *phases).flights == 1


@pytest.mark.parametrize("chunks", [1, 7, 300])
def test_a_gap_does_not_excuse_an_exceedance(chunks):
    values = np.zeros((300, 1))
    values[10:200], values[90:130], values[250:260] = 3, np.nan, 3
    watch = ExceedanceWatch({"g": Limit(2.5, seconds=10)}, ["g"], 10)
    found = [text for chunk in np.array_split(values, chunks) for text in watch.feed(chunk)]
    assert found + watch.finish() == ["g above 2.5 for 8.0 s from 1.0 s, peak 3, then a gap"]


def test_a_power_cut_does_not_excuse_an_exceedance(tmp_path):
    bundle = toy_with(limits={BUNDLE.manifest.signals.parameters[0]: Limit(45, seconds=10)})
    for _ in range(2):
        with open_ledger(tmp_path, bundle) as ledger:
            ledger.add(toy_flight(80).tobytes())
    assert ledger.book.summary.event_counts.get("exceedance") == 1


@pytest.mark.parametrize(("blank", "charged"), [(0, 600), (50, 600), (7000, 700)])
@pytest.mark.parametrize("chunks", [1, 9])
def test_blank_first_frames_hide_no_late_start(blank, charged, chunks):
    bundle = toy_with(beginning=Beginning({BUNDLE.manifest.signals.parameters[0]: (-5, 5)}, 600))
    flown = toy_flight(100)
    samples = np.vstack([np.full((blank, 4), np.nan), flown])
    seconds = examine_flight(bundle, samples).doubt.gap_seconds
    assert seconds - examine_flight(BUNDLE, flown).doubt.gap_seconds == pytest.approx(charged)
    whole, monitor = Monitor(bundle), Monitor(bundle)
    whole.feed(samples)
    for chunk in np.array_split(np.arange(blank), chunks):
        monitor.skip(len(chunk))
        monitor = Monitor(bundle, monitor.state())
    monitor.feed(flown)
    assert (Event.STARTED_IN_FLIGHT in dict(monitor.take_findings())) == (blank < 6000)
    for name, damage in whole.damage.items():
        assert monitor.damage[name].gaps == pytest.approx(damage.gaps)


@pytest.mark.parametrize(
    ("changes", "flights"),
    [({"rest_load": 0.0}, 10), ({"life_limits": {"starts": 500}}, 10), ({}, 1)],
)
def test_unseen_hours_have_their_starts(tmp_path, changes, flights):
    bundle = toy_with(components=tuple(replace(c, **changes) for c in BUNDLE.manifest.components))
    with open_ledger(tmp_path, bundle) as ledger:
        service = Service(ledger, read_installation(None, bundle.manifest.signals, {}))
        ledger.lose(18_000)
        service.flight_time(1800)
        service.flight_time(1800 + 5 * 3600)
        summary = ledger.book.summary
    assert (summary.flights, summary.samples) == (1 + flights, 11 * 18_000)
