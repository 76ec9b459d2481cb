"""From a PLDM result on downloads to the baseline that the aircraft takes."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from groundstation.pldm.reprocessing import Reprocessing
from onboard.baseline import Baseline, PartBaseline, curve_id, write_baseline
from onboard.bundle import Bundle
from onboard.download import is_download, read_download
from onboard.shell.errors import InputError


@dataclass(frozen=True)
class Covered:
    """An unbroken run of one ledger's flights, by its records of the first and the last."""

    ledger: str
    first: dict[str, Any]
    last: dict[str, Any]
    #: The bundle's, for each component that the ledger has too.
    curves: dict[str, str]


def covered_flights(paths: Iterable[Path], bundle: Bundle) -> Covered:
    ledgers, ended, lengths = set(), {}, dict[int, int]()
    for path in paths:
        if not is_download(path):
            raise InputError(f"{path}: a baseline is made from downloads, not from recordings")
        download = read_download(path)
        ledgers.add(download.ledger)
        if len(ledgers) > 1:
            raise InputError(f"{path}: is from another state folder than the download before it")
        for flight in download.flights():
            lengths[flight.number] = max(len(flight.samples), lengths.get(flight.number, 0))
            if flight.ended:
                ended[flight.number] = flight.ended
    if not ended:
        raise InputError("the downloads hold no finished flight to make a baseline for")
    first, last = ended[min(ended)], ended[max(ended)]
    held = sum(length for number, length in lengths.items() if min(ended) <= number <= max(ended))
    if held < last["samples"] - first["samples"] + first["slots"]:
        raise InputError(f"a download between flights {min(ended)} and {max(ended)} is missing")
    for name, part in last["parts"].items():
        if first["parts"].get(name, {}).get("fitting") != part["fitting"]:
            raise InputError(
                f"the {name} was changed between flights {min(ended)} and {max(ended)}; "
                "make the baseline from downloads after that"
            )
    curves = {c.name: curve_id(c) for c in bundle.manifest.components if c.name in last["parts"]}
    if not curves:
        raise InputError(f"{bundle.path}: has no model for {', '.join(last['parts'])}")
    return Covered(ledgers.pop(), first, last, curves)


def write_result(path: Path, covered: Covered, result: Reprocessing) -> None:
    first, last = covered.first, covered.last
    parts = {
        name: PartBaseline(
            fitting=part["fitting"],
            first_flight=first["flight"],
            last_flight=last["flight"],
            onboard=part["onboard"] - first["parts"][name]["at_take_off"],
            ground=result.components[name].damage,
            curve=covered.curves[name],
        )
        for name, part in last["parts"].items()
        if name in covered.curves
    }
    origin = result.provenance
    provenance = {"bundle": origin.bundle, "software": origin.software, "seed": result.seed}
    write_baseline(path, Baseline(covered.ledger, parts, provenance))
