"""Which manoeuvres did the damage that the load models predict for one flight."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from groundstation.models.trained import TrainedModel
from groundstation.regimes.catalogue import Catalogue
from groundstation.regimes.recognisers import NO_DATA, UNRECOGNISED
from groundstation.regimes.sharing import in_passing, shared_damage
from kernels.arrays import Floats
from kernels.quality import GAP
from onboard.frames import Frames
from onboard.loads import allowed, peaks
from onboard.network import ACTIVITY, MIDDLE

#: A moment is a stretch this long: about one pull-up, or one pedal input.
MOMENT_S = 5.0


@dataclass(frozen=True)
class FlightUsage:
    """One flight of one component. Lists have the regimes, then the unrecognised frames."""

    #: And last, those without data.
    seconds: list[float]
    #: And last, the rotor stop.
    predicted: list[float]
    #: None without a regime file for this working curve.
    regime_based: float | None
    #: The costliest moment: its middle, its regime and its predicted damage.
    moment_s: float
    moment_regime: int
    moment_damage: float


def flight_usage(
    catalogue: Catalogue, model: TrainedModel, samples: Floats, frames: Frames
) -> dict[str, FlightUsage]:
    """By component. `frames` are the bundle's predictions for these samples."""
    (regimes, seconds), signals = catalogue.recognise(samples), catalogue.signals
    places = frames.starts[(frames.quality & GAP) == 0] // signals.frame_length
    places, count = places.clip(0, len(regimes) - 1), len(catalogue.names) + 2
    # A frame that the monitor has bridged has loads, though no parameters of its own.
    owners = np.where(regimes == NO_DATA, UNRECOGNISED, regimes) % count
    times, found = np.bincount(regimes % count, seconds, count).tolist(), {}
    width = max(round(MOMENT_S / signals.timeframe_s), 1)
    for index, component in enumerate(model.bundle.manifest.components):
        by_frame, stop, law = np.zeros(len(regimes)), 0.0, component.law
        if len(places):
            loads = allowed(frames.loads[:, index], component)
            usual = float(np.median(loads[:, MIDDLE]))
            shared, stop = shared_damage(law, in_passing(*peaks(loads)), component.rest_load, usual)
            spectrum = model.errors[component.name].spectrum
            inside = spectrum.damage(law, loads[:, MIDDLE], loads[:, ACTIVITY])
            np.add.at(by_frame, places, shared + inside)
        predicted = np.bincount(owners, by_frame, count).astype(float)
        predicted[-1] = stop
        moments = width * uniform_filter1d(np.r_[by_frame, 0], width, mode="constant")
        around = max(int(moments.argmax()) - width // 2, 0)
        peak = around + int(np.r_[by_frame, 0][around : around + width].argmax())
        surveyed = catalogue.loads_for(component)
        found[component.name] = FlightUsage(
            times,
            predicted.tolist(),
            surveyed.damage(law, component.rest_load, regimes, seconds) if surveyed else None,
            (peak + 0.5) * signals.timeframe_s,
            int(owners[peak]) if peak < len(owners) else count + UNRECOGNISED,
            float(moments.max()),
        )
    return found
