"""An S-N curve at one strength, ready for the inner loops."""

from libc.math cimport INFINITY, isfinite

import numpy as np

from kernels.curves import WeibullCurve


cdef class DamageLaw:
    """The damage that cycles do to a part whose strength is `strength_factor` times the curve's.

    A cycle is moved to the curve's stress ratio R, and then does the damage 1 / N. With amplitude
    a, mean m, ultimate strength U and k = (1 + R) / (1 - R), the equivalent amplitude e solves:

        goodman     a / (1 - m/U)     = e / (1 - ke/U)
        soderberg   the same, with the yield strength for U
        gerber      a / (1 - (m/U)²)  = e / (1 - (ke/U)²)
        oding       a (a + m)         = e (e + ke)

    A negative m counts as zero, or as -m if the curve is `symmetric`.
    A load that reaches the ultimate strength uses the whole life in half a cycle.

    >>> from kernels import BasquinCurve, DamageLaw
    >>> curve = BasquinCurve(ultimate=1000, knee_amplitude=100, knee_cycles=1e6, slope=5)
    >>> round(1 / float(DamageLaw(curve).damage(ranges=400, means=0)))
    31250
    """

    def __cinit__(self, curve, double strength_factor=1.0):
        if not (isfinite(strength_factor) and strength_factor > 0):
            raise ValueError(f"the strength factor must be above 0, not {strength_factor}")
        self.strength_factor = strength_factor
        self.per_strength = 1 / strength_factor
        self.curve.ultimate = curve.ultimate
        self.curve.correction = {
            "none": NO_CORRECTION,
            "goodman": LINEAR,
            "soderberg": LINEAR,
            "gerber": GERBER,
            "oding": ODING,
        }[curve.mean_stress]
        soderberg = curve.mean_stress == "soderberg"
        self.curve.intercept = curve.yield_strength if soderberg else curve.ultimate
        # Gerber's parabola would charge a compressive mean like a tensile one.
        credit = curve.compression_credit and curve.mean_stress != "gerber"
        self.curve.least_mean = -INFINITY if credit else 0
        self.curve.symmetric = bool(curve.symmetric)
        self.curve.mean_per_amplitude = (1 + curve.stress_ratio) / (1 - curve.stress_ratio)
        self.curve.endurance = curve.endurance
        cdef const double[:, ::1] lines
        if isinstance(curve, WeibullCurve):
            self.curve.span = curve.ultimate_amplitude - curve.endurance
            self.curve.alpha = curve.alpha
            self.curve.per_beta = 1 / curve.beta
        else:
            self.lines = lines = np.array(curve._lines(), dtype=np.float64)
            self.curve.segments = lines.shape[0]
            self.curve.lines = &lines[0, 0]

    def damage(self, ranges, means):
        """The damage of one full cycle of each range and mean."""
        ranges, means = np.broadcast_arrays(np.asarray(ranges, float), np.asarray(means, float))
        if not (np.isfinite(ranges).all() and np.isfinite(means).all() and (ranges >= 0).all()):
            raise ValueError("ranges and means must be finite, and ranges not negative")
        cdef const double[::1] spans = ranges.flatten(), middles = means.flatten()
        result = np.empty(spans.shape[0])
        cdef double[::1] damages = result
        cdef Py_ssize_t i
        with nogil:
            for i in range(spans.shape[0]):
                damages[i] = cycle_damage(
                    &self.curve, 0.5 * spans[i] * self.per_strength, middles[i] * self.per_strength
                )
        return result.reshape(ranges.shape)
