"""Keys on both sides, through the commands. Every key is made here and thrown away."""

import json
import shutil
import subprocess
import sys
import zipfile
from types import SimpleNamespace

import pytest

from groundstation.fleet import Fleet
from onboard import load_bundle, read_status
from onboard.bundle import MANIFEST, MODEL, read_members, write_bundle
from onboard.ledger.keeper import open_ledger
from onboard.ledger.records import TRAILER, RecordReader, json_payload, json_record
from onboard.sealed import read_sealed, write_sealed
from onboard.service import run_monitor
from onboard.status import read_events
from tests.forging import slowed
from tests.ledgers import bundle, flip, fly, rows, snapshot
from tests.toy import write_flights

HOURS = 3 * 20 / 3600


@pytest.fixture
def site(tmp_path, monkeypatch, command):
    """A monitor with three flights and a fleet file, both with keys; and an unsigned bundle."""
    monkeypatch.chdir(tmp_path)
    state = tmp_path / "state"

    def ground(*arguments, code=0):
        return command("rotorlife", *arguments, code=code)

    def board(*arguments, code=0):
        return command("onboard", *arguments, "--state", state, code=code)

    shutil.copy(bundle().path, "model.bundle")
    members = read_members(bundle().path)
    documents = {n: json.loads(c) for n, c in members.items() if n.endswith("json")}
    del documents[MANIFEST]
    write_bundle(tmp_path / "next.bundle", bundle().manifest, members[MODEL], documents)
    office = ground("keys", "make", "office.key")["id"]
    ground("keys", "make", "other.key")
    ground("keys", "sign", "model.bundle", "--key", "office.key")
    with open_ledger(state, load_bundle("model.bundle")) as ledger:
        for seed in range(3):
            fly(ledger, rows(seed, 20))
    assert board("keys", "enrol", "office.pub")["warnings"] == []
    board("keys", "make", "--out", "A.pub")
    ground("fleet", "init", "f.db", "model.bundle", "--enrol", "office.pub", "--enrol", "A.pub")
    fleet = Fleet("f.db")
    fleet.add_aircraft("A")
    fleet.add_part("B1", "beam")
    fleet.install("B1", "A")
    monitor = board("download", "--out", "a.download")["signed_by"]

    def ingest(file, code=0):
        return ground("fleet", "ingest", "f.db", file, "--aircraft", "A", code=code)

    def start(name):
        run_monitor(tmp_path / name, state, "loop://", 115200, None, stop=lambda: True)
        return read_status(state)

    def baseline(name):
        shutil.copy(fleet.write_baselines("baselines")[0], name)
        return name

    download = tmp_path / "a.download"
    return SimpleNamespace(**locals())


def lose_library(monkeypatch):
    for name in [name for name in sys.modules if name.startswith("cryptography")]:
        monkeypatch.setitem(sys.modules, name, None)


def test_an_altered_download_is_taken_without_keys_and_refused_with_them(site, tmp_path):
    forged = slowed(site.download, tmp_path / "forged.download")
    plain = Fleet.create("plain.db", "model.bundle")
    plain.add_aircraft("A")
    assert plain.ingest([forged], "A")[0].new == 3
    assert "forged.download: refused: it has been changed" in site.ingest(forged, code=2)
    assert site.ingest(site.download)["files"][0]["new"] == 3
    assert site.fleet.check() == 3


def test_a_download_needs_the_key_of_its_own_monitor(site, tmp_path, command):
    with open_ledger(tmp_path / "second", bundle()) as ledger:
        fly(ledger, rows(5, 20))
    command("onboard", "download", "--state", "second", "--out", "b.download")
    assert "it is not signed" in site.ingest("b.download", code=2)
    shutil.copy(site.state / "private.key", "second")
    command("onboard", "download", "--state", "second", "--out", "b.download")
    assert "not enrolled for it" in site.ingest("b.download", code=2)


@pytest.mark.parametrize(("share", "flights"), [(0.2, 0), (0.5, 1), (0.85, 2), (0.999, 3)])
def test_a_download_cut_short_gives_its_signed_flights_and_all_its_time(site, share, flights):
    content = site.download.read_bytes()
    cut = site.download.with_name("cut.download")
    cut.write_bytes(content[: int(share * len(content))])
    (result,) = site.ingest(cut)["files"]
    assert (result["new"], result["cut_short"]) == (flights, True)
    assert site.fleet.status().parts[0].hours == pytest.approx(HOURS)
    assert site.ingest(site.download)["files"][0]["new"] == 3 - flights
    assert site.fleet.status().parts[0].hours == pytest.approx(HOURS)


def test_cutting_an_altered_download_short_brings_nothing_altered_in(site, tmp_path):
    forged = slowed(site.download, tmp_path / "forged.download", first_flight=2)
    forged.write_bytes(forged.read_bytes()[:-10])
    assert site.ingest(forged)["files"][0]["new"] == 1
    assert site.ingest(site.download)["files"][0]["new"] == 2
    forged.write_bytes(bundle().path.with_name("toy.download").read_bytes()[:-10])
    assert "has no signature" in site.ingest(forged, code=2)


def test_unsigned_files_come_in_only_as_they_were_vouched_for(site, tmp_path):
    first, second = write_flights(tmp_path, [10, 11], 20)
    vouch = ("keys", "vouch", "f.db", first, second, "--reason", "read by me", "--key")
    assert "keys vouch" in site.ingest(first, code=2)
    assert "may not sign files" in site.ground(*vouch, "other.key", code=2)
    site.ground(*vouch, "office.key")
    assert "read by me" in site.fleet.changes()[-1][1]
    second.write_bytes(second.read_bytes() + b"\n")
    assert "refused" in site.ingest(second, code=2)
    assert site.ingest(first)["files"][0]["new"] == 1
    site.ground("keys", "revoke", "f.db", site.office[:8])
    assert "refused" in site.ingest(first, code=2)


def test_acknowledge_frees_nothing_for_a_changed_trailer(site):
    content = site.download.read_bytes()
    with site.download.open("rb") as file:
        trailer = json_payload(list(RecordReader(file))[-1].payload)
    body = content.removesuffix(json_record(TRAILER, trailer))
    trailer["through"]["segment"] += 5
    site.download.with_name("more").write_bytes(body + json_record(TRAILER, trailer))
    before = snapshot(site.state)
    assert "has been changed" in site.board("acknowledge", "more", code=2)
    assert snapshot(site.state) == before
    assert site.board("acknowledge", site.download)["freed_bytes"] > 0


def test_signing_keeps_a_bundles_id_its_members_and_other_signatures(site, tmp_path):
    for key in ("other.key", "other.key"):
        assert site.ground("keys", "sign", "model.bundle", "--key", key)["bundle"] == bundle().id
    assert read_members(tmp_path / "model.bundle") == read_members(bundle().path)
    assert site.start("model.bundle").faults == {}


def test_bundles_are_refused_on_both_sides_until_they_are_signed(site):
    def refusals():
        return [
            site.board("bundle", "next.bundle", code=2),
            site.ground("fleet", "reprocess", "f.db", "--bundle", "next.bundle", code=2),
            site.ground("fleet", "init", "g.db", "next.bundle", "--enrol", "office.pub", code=2),
        ]

    assert all("next.bundle: refused: it is not signed" in text for text in refusals())
    with zipfile.ZipFile("model.bundle") as signed, zipfile.ZipFile("next.bundle", "a") as other:
        other.comment = signed.comment
    assert all("has been changed" in text for text in refusals())
    site.ground("keys", "sign", "next.bundle", "--key", "other.key")
    assert all("not enrolled" in text for text in refusals())
    identity = site.ground("keys", "sign", "next.bundle", "--key", "office.key")["bundle"]
    assert site.board("bundle", "next.bundle")["bundle"] == identity != bundle().id
    assert identity[:12] in site.fleet.set_bundle("next.bundle")
    assert site.board("rollback")["bundle"] == bundle().id


def test_a_replaced_key_signs_nothing_more_and_never_comes_back(site):
    site.ground("keys", "sign", "next.bundle", "--key", "other.key")
    assert site.board("keys", "enrol", "other.pub", "--replace", site.office)["warnings"]
    assert "revoked" in site.start("model.bundle").faults["signature"]
    assert site.start("next.bundle").faults == {}
    assert "revoked" in site.board("rollback", code=2)
    assert "for good" in site.board("keys", "enrol", "office.pub", code=2)
    old, new = site.board("keys", "list")["keys"]
    assert (old["revoked"], new["revoked"]) == (True, False)
    site.board("keys", "revoke", new["id"])
    assert "not signed" in site.board("bundle", bundle().path, code=2)
    assert f"revoked key {new['id']}" in [event["text"] for event in read_events(site.state)]


def test_a_monitors_key_is_replaced_on_both_sides(site):
    assert "--replace" in site.board("keys", "make", "--out", "A.pub", code=2)
    site.board("keys", "make", "--out", "A.pub", "--replace")
    assert site.board("keys", "export", "--out", "A.pub")["id"] != site.monitor
    assert "--replace" in site.ground("keys", "enrol", "f.db", "A.pub", code=2)
    site.ground("keys", "enrol", "f.db", "A.pub", "--replace", site.monitor)
    assert site.fleet.changes()[-1][1] == f"revoked key {site.monitor}"
    assert [k["revoked"] for k in site.ground("keys", "list", "f.db")["keys"]] == [0, 1, 0]
    assert "revoked" in site.ingest(site.download, code=2)
    assert "download again" in site.board("acknowledge", site.download, code=2)
    site.board("download", "--out", site.download)
    assert site.ingest(site.download)["files"][0]["new"] == 3


@pytest.mark.parametrize("trouble", ["unsigned", "corrupt", "keyring", "library"])
def test_the_monitor_goes_on_with_what_it_has_and_says_so(site, trouble, tmp_path, monkeypatch):
    if trouble != "unsigned":
        site.ground("keys", "sign", "next.bundle", "--key", "office.key")
    if trouble == "library":
        lose_library(monkeypatch)
    elif trouble != "unsigned":
        flip(site.state / "keyring" if trouble == "keyring" else tmp_path / "next.bundle", 0.5)
    status = site.start("next.bundle")
    assert (status.bundle, status.hours) == (bundle().id, pytest.approx(HOURS))
    cause = {"unsigned": "not signed", "library": "[keys]"}.get(trouble, "corrupt")
    assert cause in status.faults["signature"]


def test_an_unsigned_bundle_never_stands_in_for_a_lost_copy_of_another(site):
    next((site.state / "bundles").iterdir()).unlink()
    with pytest.raises(ValueError, match="not signed"):
        site.start("next.bundle")
    assert site.start(bundle().path).bundle == bundle().id


def test_without_the_library_data_gets_out_but_is_not_freed(site, monkeypatch):
    lose_library(monkeypatch)
    written = site.board("download", "--out", "b.download")
    assert (written["flights"], written["signed_by"]) == (3, None)
    assert "[keys]" in written["not_signed"]
    assert "[keys]" in site.board("acknowledge", "b.download", code=2)


def test_a_baseline_is_taken_signed_unchanged_in_order_and_once(site, tmp_path):
    site.ingest(site.download)
    assert "not signed" in site.board("baseline", site.baseline("old"), code=2)
    site.ground("keys", "sign", "old", "--key", "office.key")
    site.ground("fleet", "reprocess", "f.db", "--key", "office.key")
    document = dict(read_sealed(tmp_path / "baselines" / "A.baseline", "baseline").data)
    document["parts"]["beam"]["ground"] /= 2
    write_sealed(tmp_path / "forged", "baseline", document)
    assert "has been changed" in site.board("baseline", "forged", code=2)
    taken = site.board("baseline", "baselines/A.baseline")["components"]["beam"]["damage"]
    assert taken == pytest.approx(site.fleet.status().parts[0].damage)
    for again in ("old", "baselines/A.baseline"):
        assert "has taken issue" in site.board("baseline", again, code=2)


def test_the_fleets_baselines_keep_their_order_when_the_clock_goes_back(site, monkeypatch):
    site.ingest(site.download)
    monkeypatch.setattr("onboard.signing.baselines.time", SimpleNamespace(time_ns=lambda: 0))
    for issue in (1, 2):
        site.ground("fleet", "reprocess", "f.db", "--key", "office.key")
        site.board("baseline", "baselines/A.baseline")
        assert site.fleet.changes()[-1][1].endswith(f"as issue {issue}")


def test_a_key_signs_only_what_it_is_enrolled_for(site):
    site.board("keys", "enrol", "other.pub", "--only", "baselines")
    site.ground("keys", "sign", "next.bundle", "--key", "other.key")
    assert "may not sign bundles" in site.board("bundle", "next.bundle", code=2)
    assert "a monitor's key" in site.board("keys", "enrol", "A.pub", code=2)


def test_private_keys_stay_private(site, tmp_path):
    site.ingest(site.download)
    assert "is a private key" in site.ground("keys", "enrol", "f.db", "office.key", code=2)
    assert "is a private key" in site.board("keys", "export", "--out", "office.key", code=2)
    assert "exists already" in site.ground("keys", "make", "office.key", code=2)
    assert "not a private" in site.ground("keys", "sign", "x", "--key", "office.pub", code=2)
    files = snapshot(tmp_path)
    for key in (tmp_path / "office.key", site.state / "private.key"):
        assert key.stat().st_mode & 0o777 == 0o600
        secret = key.read_bytes().splitlines()[1]
        assert [path for path, content in files.items() if secret in content] == [key]


def test_a_monitor_without_keys_never_imports_the_library(tmp_path):
    script = """
import sys
from pathlib import Path
from onboard.download import write_download
from onboard.maintenance import acknowledge
from onboard.service import run_monitor
bundle, state, out = map(Path, sys.argv[1:])
run_monitor(bundle, state, "loop://", 115200, None, lambda: True)
acknowledge(state, write_download(state, out).path)
print("cryptography" in sys.modules)
"""
    paths = bundle().path, tmp_path / "state", tmp_path / "a.download"
    done = subprocess.run([sys.executable, "-c", script, *paths], capture_output=True, text=True)
    assert done.stdout == "False\n", done.stderr
