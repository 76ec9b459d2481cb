"""Handing a ledger over to another bundle: the one change that the monitor makes as it starts."""

import copy
import dataclasses
from typing import Any

from onboard.account import Account
from onboard.bundle import Bundle
from onboard.drift import restated_watch
from onboard.ledger.book import Book
from onboard.ledger.keeper import Ledger
from onboard.ledger.summary import Part, Summary
from onboard.shell.errors import InputError
from onboard.signing.bundles import require_signed_bundle
from onboard.signing.keyring import trusted_keys


def change_bundle(ledger: Ledger, bundle: Bundle, offered: bool = False) -> None:
    """Go on with another bundle and the same damage. `offered` is for the bundle of `run`."""
    require_signed_bundle(bundle.path, bundle.id, trusted_keys(ledger.folder.path))
    before = ledger.book.bundle
    require_fit(ledger.book.summary, bundle)
    summary, monitor = draft(ledger)
    old = {component.name: component for component in before.manifest.components}
    for component in bundle.manifest.components:
        rate = component.design_damage_per_hour
        if component.name in old:
            summary.parts[component.name].design_damage_per_hour = rate
            summary.parts[component.name].limits = component.life_limits
            account = Account(old[component.name], monitor["accounts"][component.name])
            monitor["accounts"][component.name] = account.restated(component).state()
        else:
            hours = summary.hours(summary.samples)
            summary.parts[component.name] = Part(
                rate,
                fitting=summary.revision + 1,
                carried=max(hours * rate, summary.flights * component.stop_damage),
                carried_hours=hours,
                fitted_at_sample=summary.samples,
                fitted_after_flight=summary.flights,
                carried_starts=summary.flights,
                carried_landings=summary.flights + summary.running_landings,
                fitted_after_running_landings=summary.running_landings,
                limits=component.life_limits,
            )
    watch = restated_watch(monitor["drift"], before.manifest.drift, bundle.manifest.drift)
    monitor = {"accounts": monitor["accounts"], "drift": watch}
    summary.signals = dataclasses.asdict(bundle.manifest.signals)
    if bundle.id != before.id:
        summary.previous_bundle, summary.bundle = before.id, bundle.id
    if offered:
        summary.offered_bundle = bundle.id
    text = f"bundle {bundle.id[:12]} replaces {before.id[:12]}"
    ledger.commit_change(Book(bundle, summary, monitor), text)
    kept = {ledger.folder.bundle(name) for name in (summary.bundle, summary.previous_bundle or "")}
    for path in set(ledger.folder.bundle(bundle.id).parent.glob("*.bundle")) - kept:
        path.unlink()


def require_fit(summary: Summary, bundle: Bundle) -> None:
    signals = bundle.manifest.signals
    ours, theirs = list(summary.signals["parameters"]), list(signals.parameters)
    if theirs != ours or signals.rate_hz != summary.signals["rate_hz"]:
        different = ", ".join(sorted(set(ours) ^ set(theirs))) or "their order or rate"
        raise InputError(f"{bundle.path}: made for other signals than this ledger's: {different}")
    if missing := summary.parts.keys() - {c.name for c in bundle.manifest.components}:
        raise InputError(
            f"{bundle.path}: has no model for {', '.join(sorted(missing))}, whose damage would stop"
        )


def draft(ledger: Ledger) -> tuple[Summary, dict[str, Any]]:
    """A copy to change. Nobody works on a flying aircraft, so an open flight is over."""
    ledger.end_flight()
    ledger.link = None
    return copy.deepcopy(ledger.book.summary), ledger.book.monitor.state()
