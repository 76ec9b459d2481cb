"""The damage of many short signals, each on a part of its own strength."""

from libc.math cimport fabs

from kernels.law cimport Curve, DamageLaw, cycle_damage
from kernels.stack cimport Stack, pop_cycle, push

import numpy as np


cdef inline double between(
    const Curve* curve, double start, double end, double scale
) noexcept nogil:
    return cycle_damage(curve, fabs(end - start) * scale, (start + end) * scale)


def row_damage(DamageLaw law not None, signals, strength_factors, *, bint repeating):
    """Miner's sum of each row of `signals`, at that row's multiple of the law's strength.

    A `repeating` row is counted from its highest load round to the same again, so that every
    cycle closes (ASTM E1049-85, 5.4.5). Otherwise the residue counts as half cycles.

    >>> from kernels import BasquinCurve, DamageLaw
    >>> law = DamageLaw(BasquinCurve(ultimate=1e3, knee_amplitude=100, knee_cycles=1e6, slope=5))
    >>> (row_damage(law, [[-100, 100]] * 2, [1, 0.5], repeating=True) * 1e6).round(9).tolist()
    [1.0, 32.0]
    """
    values = np.ascontiguousarray(signals, dtype=np.float64)
    strengths = np.ascontiguousarray(strength_factors, dtype=np.float64)
    if values.ndim != 2 or not values.shape[1] or strengths.shape != values.shape[:1]:
        raise ValueError("each row needs loads and one strength factor")
    if not (np.isfinite(values).all() and (strengths > 0).all()):
        raise ValueError("loads must be finite, and strength factors above 0")
    cdef const double[:, ::1] rows = values
    cdef const double[::1] factors = strengths
    cdef const Py_ssize_t[::1] highest = values.argmax(axis=1)
    cdef Py_ssize_t row, i, at, length = rows.shape[1]
    cdef double[::1] points = np.empty(length + 1)
    result = np.empty(rows.shape[0])
    cdef double[::1] damages = result
    cdef double start, end, scale, damage
    cdef Stack stack
    stack.points = &points[0]
    with nogil:
        for row in range(rows.shape[0]):
            stack.size, damage, scale = 0, 0, 0.5 * law.per_strength / factors[row]
            at = highest[row] if repeating else 0
            for i in range(length + repeating):
                push(&stack, rows[row, at])
                at = at + 1 if at + 1 < length else 0
                while pop_cycle(&stack, &start, &end):
                    damage += between(&law.curve, start, end, scale)
            for i in range(1, stack.size):
                damage += 0.5 * between(&law.curve, points[i - 1], points[i], scale)
            damages[row] = damage
    return result
