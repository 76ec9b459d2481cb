"""A part whose damage can be worked out on paper, and frames for it. Nothing is trained."""

import dataclasses

import numpy as np

from kernels import BasquinCurve
from onboard.manifest import GAP_STEPS_S, Component, Margin, Widening


def cycle(amplitude):
    """The damage of one cycle, about any mean."""
    return (amplitude / 100) ** 4 / 1e6


def margin(above=0.0, below=0.0, factor=1.0):
    return Margin(Widening((0.0,), (above,)), Widening((0.0,), (below,)), factor)


def plain_part(**changes):
    curve = BasquinCurve(
        ultimate=1e4,
        knee_amplitude=100,
        knee_cycles=1e6,
        slope=4,
        below_knee="same",
        mean_stress="none",
    )
    part = Component(
        name="link",
        load="force",
        unit="N",
        curve=curve,
        strength_factor=1.0,
        design_damage_per_hour=0.036,
        load_envelope=(-200, 200),
        load_limits=(-300, 300),
        frame_damage_limit=1.0,
        margin=margin(),
        burst_steps=(0.0,) * len(GAP_STEPS_S),
    )
    return dataclasses.replace(part, **changes)


def frames(count, half_range, middle=0.0, activity=0.0):
    """Each is one cycle of the extreme load curve."""
    return np.tile([middle, half_range, activity], (count, 1)).astype(float)
