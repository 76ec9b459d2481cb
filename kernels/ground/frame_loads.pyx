"""What a measured load did inside each timeframe: the values that the models learn."""

from libc.math cimport fabs

from kernels.stack cimport Stack, pop_cycle, push

import numpy as np


def frame_cycles(load, starts, stops):
    """Count `load[start:stop]` on its own for each frame, with the residue as half cycles.

    Returns each frame's maximum and minimum, and the cycles, one a row: range, mean, count and the
    index of the frame. The load may have any rate, and frames may overlap.

    >>> maxima, minima, cycles = frame_cycles([0, 4, 1, 1, 3], starts=[0, 3], stops=[3, 5])
    >>> maxima.tolist(), minima.tolist(), cycles.tolist()
    ([4.0, 3.0], [0.0, 1.0], [[4.0, 2.0, 0.5, 0.0], [3.0, 2.5, 0.5, 0.0], [2.0, 2.0, 0.5, 1.0]])
    """
    load = np.ascontiguousarray(load, dtype=np.float64)
    starts, stops = np.asarray(starts, dtype=np.intp), np.asarray(stops, dtype=np.intp)
    if starts.shape != stops.shape or ((starts < 0) | (stops <= starts) | (stops > len(load))).any():
        raise ValueError("every frame must hold at least one sample of the load")
    if not np.isfinite(load).all():
        raise ValueError("the load must be finite")
    lengths = stops - starts
    maxima, minima = np.empty(len(starts)), np.empty(len(starts))
    cycles = np.empty((lengths.sum(), 4))
    cdef const double[::1] signal = load
    cdef const Py_ssize_t[:] first = starts, beyond = stops
    cdef double[::1] highs = maxima, lows = minima, points = np.empty(lengths.max(initial=1))
    cdef double[:, ::1] rows = cycles
    cdef Stack stack = Stack(&points[0], 0)
    cdef Py_ssize_t frame, i, found = 0
    cdef double start, end
    with nogil:
        for frame in range(first.shape[0]):
            stack.size = 0
            for i in range(first[frame], beyond[frame]):
                push(&stack, signal[i])
                while pop_cycle(&stack, &start, &end):
                    write_row(&rows[found, 0], start, end, 1, frame)
                    found += 1
            # The residue always holds both extremes.
            highs[frame] = lows[frame] = points[0]
            for i in range(1, stack.size):
                highs[frame] = max(highs[frame], points[i])
                lows[frame] = min(lows[frame], points[i])
                write_row(&rows[found, 0], points[i - 1], points[i], 0.5, frame)
                found += 1
    return maxima, minima, cycles[:found].copy()


cdef inline void write_row(
    double* row, double start, double end, double count, Py_ssize_t frame
) noexcept nogil:
    row[0] = fabs(end - start)
    row[1] = 0.5 * start + 0.5 * end
    row[2] = count
    row[3] = frame
