"""The extreme load curve, and the low-frequency damage that it does."""

from libc.math cimport NAN, fabs, isfinite
from libc.string cimport memmove

from kernels.law cimport DamageLaw, cycle_damage
from kernels.order cimport sweep
from kernels.stack cimport Stack, pop_cycle, push

import numpy as np

cdef enum:
    # Flight loads leave a residue of some tens of points. Only a long, strictly shrinking
    # oscillation needs more than this.
    CAPACITY = 256


cdef class ExtremeCurve:
    r"""Rainflow damage of the curve that visits each timeframe as maximum, minimum, maximum.

    Which extreme came first is not known. This order contains both, so with the damage inside
    the frames it is never below the damage of the full signal:

                          max2    max2
        max1    max1 ____/    \  /
            \  /              min2
            min1

    With `sweeps`, a frame that lies wholly above the `middle` of the one before is visited as
    minimum, maximum, and one wholly below it the other way round. Such a frame is part of a slow
    swing, which the three visits would break into cycles that never happened.

    `damage` includes the residue as half cycles, and never falls. Memory is fixed: a full residue
    gives up its oldest half cycle if that can never close, or else has its innermost cycle closed
    by an added load. Adding a load never removes damage.

    >>> from kernels import BasquinCurve, DamageLaw
    >>> law = DamageLaw(BasquinCurve(ultimate=1e3, knee_amplitude=100, knee_cycles=1e6, slope=5))
    >>> curve = ExtremeCurve(law)
    >>> curve.feed([100.0, 100.0], [-100.0, -100.0])
    >>> round(curve.damage * 1e6, 9)
    2.0
    """

    cdef DamageLaw law
    cdef Stack stack
    cdef double[CAPACITY] points
    # residue_damage[i] is that of the half cycles up to point i. It is good below `settled`.
    cdef double[CAPACITY] residue_damage
    cdef Py_ssize_t settled
    cdef bint sweeps
    cdef readonly double closed_damage, damage
    # Of the last frame. NaN before the first, and without sweeps.
    cdef double before

    def __cinit__(
        self,
        DamageLaw law not None,
        residue=(),
        double closed_damage=0.0,
        double damage=0.0,
        middle=None,
        bint sweeps=False,
    ):
        self.law, self.sweeps = law, sweeps
        self.before = middle if sweeps and middle is not None else NAN
        self.stack.points = self.points
        if not (isfinite(damage) and 0 <= closed_damage <= damage):
            raise ValueError("the damage must be finite, and no less than that of closed cycles")
        if len(residue) > CAPACITY or not np.isfinite(residue).all():
            raise ValueError(f"a residue is at most {CAPACITY} finite loads")
        for load in residue:
            self.visit(load)
        if self.stack.size != len(residue):
            raise ValueError("not a residue: it holds a closed cycle or a point that is no turn")
        self.closed_damage = closed_damage
        self.damage = damage
        self.settle()

    def feed(self, maxima, minima):
        """Add timeframes."""
        cdef const double[:] highs = np.asarray(maxima, dtype=np.float64)
        cdef const double[:] lows = np.asarray(minima, dtype=np.float64)
        cdef Py_ssize_t i
        cdef int order
        cdef bint valid = highs.shape[0] == lows.shape[0]
        with nogil:
            for i in range(highs.shape[0] if valid else 0):
                valid &= isfinite(highs[i]) and isfinite(lows[i]) and lows[i] <= highs[i]
            for i in range(highs.shape[0] if valid else 0):
                order = sweep(self.before, highs[i], lows[i])
                if order <= 0:
                    self.visit(highs[i])
                self.visit(lows[i])
                if order >= 0:
                    self.visit(highs[i])
                if self.sweeps:
                    self.before = 0.5 * (highs[i] + lows[i])
                self.settle()
        if not valid:
            raise ValueError("each frame needs a finite maximum, and a minimum not above it")

    @property
    def middle(self):
        return self.before if isfinite(self.before) else None

    @property
    def residue(self):
        return np.array([self.points[i] for i in range(self.stack.size)], dtype=np.float64)

    cdef inline double between(self, double start, double end) noexcept nogil:
        cdef double scale = 0.5 * self.law.per_strength
        return cycle_damage(&self.law.curve, fabs(end - start) * scale, (start + end) * scale)

    cdef void visit(self, double load) noexcept nogil:
        cdef double start, end
        if self.stack.size == CAPACITY:
            self.make_room()
        push(&self.stack, load)
        while pop_cycle(&self.stack, &start, &end):
            self.closed_damage += self.between(start, end)
        self.settled = min(self.settled, self.stack.size - 1)

    cdef void make_room(self) noexcept nogil:
        cdef double* points = self.points
        if fabs(points[1] - points[0]) <= fabs(points[2] - points[1]):
            self.closed_damage += 0.5 * self.between(points[0], points[1])
            memmove(points, points + 1, (CAPACITY - 1) * sizeof(double))
            self.stack.size -= 1
            self.settled = 0
        else:
            self.closed_damage += self.between(points[CAPACITY - 3], points[CAPACITY - 2])
            self.stack.size -= 2

    cdef void settle(self) noexcept nogil:
        cdef Py_ssize_t i, size = self.stack.size
        for i in range(max(self.settled, 1), size):
            self.residue_damage[i] = self.residue_damage[i - 1] + 0.5 * self.between(
                self.points[i - 1], self.points[i]
            )
        self.settled = size
        if size:
            self.damage = max(self.damage, self.closed_damage + self.residue_damage[size - 1])
