"""Damage at every strength from one rainflow pass."""

from libc.math cimport fabs, sqrt

from kernels.sinks cimport Sink

import numpy as np

cdef enum:
    # Amplitudes are spaced by their square root, so that small cycles are resolved too: at a tenth
    # of the largest, neighbours differ by 2.5 %.
    AMPLITUDES = 256
    MOST_MEANS = 48


def grid_cycles(double largest_amplitude, double lowest_mean, double highest_mean, int count=24):
    """The amplitude and the mean of each of `DamageByStrength`'s cycles, with `count` means."""
    amplitudes = largest_amplitude * np.linspace(0, 1, AMPLITUDES) ** 2
    means = np.linspace(lowest_mean, highest_mean, count)
    return np.repeat(amplitudes, count), np.tile(means, AMPLITUDES)


cdef class DamageByStrength(Sink):
    """Shares each cycle among its four neighbours on a grid, whose damages are known.

    `table` has a row for each of `grid_cycles` and a column for each strength. Damage is convex in
    the amplitude, so interpolation overstates it a little. A cycle beyond the grid counts as its edge.

    >>> amplitudes, means = grid_cycles(10, 0, 1)
    >>> sink = DamageByStrength(np.outer(amplitudes**2, [1, 2]), 10, 0, 1)
    >>> sink.add([-3], [3])
    >>> sink.take().round(2).tolist(), sink.take().tolist()
    ([9.0, 18.0], [0.0, 0.0])
    """

    cdef const double[:, ::1] table
    cdef double[AMPLITUDES * MOST_MEANS] counts
    cdef Py_ssize_t means
    cdef double per_amplitude, lowest_mean, per_mean

    def __cinit__(self, table, double largest_amplitude, double lowest_mean, double highest_mean):
        self.table = table
        self.means, rest = divmod(self.table.shape[0], AMPLITUDES)
        if rest or not 2 <= self.means <= MOST_MEANS or self.table.shape[1] == 0:
            raise ValueError("the table needs a row for each cycle of the grid")
        if not (largest_amplitude > 0 and highest_mean > lowest_mean):
            raise ValueError("the grid must have a size")
        self.per_amplitude = (AMPLITUDES - 1) * (AMPLITUDES - 1) / largest_amplitude
        self.lowest_mean = lowest_mean
        self.per_mean = (self.means - 1) / (highest_mean - lowest_mean)

    cdef int record(
        self, const double* starts, const double* ends, Py_ssize_t size, double count
    ) noexcept nogil:
        cdef Py_ssize_t i, row, column, means = self.means
        cdef double up, across
        cdef double* cell
        for i in range(size):
            up = sqrt(0.5 * fabs(ends[i] - starts[i]) * self.per_amplitude)
            across = (0.5 * (starts[i] + ends[i]) - self.lowest_mean) * self.per_mean
            up = up if up < AMPLITUDES - 1 else AMPLITUDES - 1
            across = min(across, means - 1) if across > 0 else 0
            row, column = min(<Py_ssize_t> up, AMPLITUDES - 2), min(<Py_ssize_t> across, means - 2)
            up, across = count * (up - row), across - column
            cell = &self.counts[row * means + column]
            cell[0] += (count - up) * (1 - across)
            cell[1] += (count - up) * across
            cell[means] += up * (1 - across)
            cell[means + 1] += up * across
        return 0

    def take(self):
        """The damage at each strength of all cycles since the last call."""
        result = np.zeros(self.table.shape[1])
        cdef double[::1] view = result
        cdef double* damage = &view[0]
        cdef const double* row
        cdef Py_ssize_t cell, k, strengths = view.shape[0]
        cdef double count
        with nogil:
            for cell in range(AMPLITUDES * self.means):
                count = self.counts[cell]
                if count != 0:
                    row = &self.table[cell, 0]
                    for k in range(strengths):
                        damage[k] += count * row[k]
                    self.counts[cell] = 0
        return result
