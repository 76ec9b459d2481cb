"""Inspections, and how likely their outcome is for a crack of a given size."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from kernels.arrays import Floats
from onboard.shell.settings import Section


@dataclass(frozen=True)
class Inspection:
    cycles: float
    found: bool
    #: None if nothing was found, or it was not measured.
    length_mm: float | None = None


@dataclass(frozen=True)
class Detection:
    """A lognormal probability of detection (MIL-HDBK-1823A), and a normal error of measurement."""

    #: The sizes that are found half the time and nine times in ten; None if they are not known.
    pod_mm: tuple[float, float] | None
    error_mm: float
    #: The probability of failure that is accepted until the next inspection.
    risk: float

    def log_likelihood(self, inspection: Inspection, sizes_mm: Floats) -> Floats:
        total = np.zeros_like(sizes_mm)
        if inspection.length_mm is not None:
            total -= ((sizes_mm - inspection.length_mm) / self.error_mm) ** 2 / 2
        if self.pod_mm:
            median, ninety = self.pod_mm
            score = special.ndtri(0.9) * np.log(sizes_mm / median) / math.log(ninety / median)
            total += special.log_ndtr(score if inspection.found else -score)
        return total


def read_detection(section: Section) -> Detection:
    pod = None
    if "pod_50_mm" in section or "pod_90_mm" in section:
        median = section.number("pod_50_mm", above=0)
        pod = median, section.number("pod_90_mm", above=median)
    return Detection(
        pod,
        section.number("error_mm", 0.1, above=0),
        section.number("risk", 1e-4, at_least=1e-9, at_most=0.1),
    )


def read_inspection(section: Section, cycles_per_hour: float | None) -> Inspection:
    if "hours" in section and not cycles_per_hour:
        raise section.error(
            "hours", "the load has no hours; give it cycles_per_hour, or use cycles"
        )
    key, factor = ("hours", cycles_per_hour or 0) if "hours" in section else ("cycles", 1)
    length = section.number("length_mm", None, above=0)
    found = length is not None or section.flag("found", False)
    return Inspection(factor * section.number(key, at_least=0), found, length)
