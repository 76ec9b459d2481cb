"""Incremental rainflow counting."""

from cpython.buffer cimport PyBUF_RECORDS_RO, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport NAN, fabs, isfinite
from libc.stdlib cimport free, realloc

from kernels.sinks cimport CycleList, Sink
from kernels.stack cimport Stack, pop_cycle, push
from kernels.vector cimport VECTOR_SLACK, loops

import warnings

import numpy as np

cdef enum:
    # Turning points in a block: the buffers stay in the cache.
    BLOCK = 2048
    # With fewer turning points, taking cycles out side by side gains nothing.
    FEWEST = 8
    # Up to this many samples, `rainflow` sets aside room for any outcome, which costs nothing
    # until it is written to.
    MOST_RESERVED = 1 << 25


cdef object ARRAY = np.ndarray


cdef inline bint as_doubles(array, Py_buffer* view) except -1:
    # Much quicker than a memoryview, which matters for a few samples. If true, release the view.
    PyObject_GetBuffer(array, view, PyBUF_RECORDS_RO)
    if view.ndim == 1 and view.format[0] == b"d" and (view.strides[0] == 8 or view.shape[0] < 2):
        return True
    PyBuffer_Release(view)
    return False


cdef inline Py_ssize_t fill_block(
    const double* samples, Py_ssize_t used, Py_ssize_t size, double* points, Py_ssize_t* found
) noexcept nogil:
    # `points` holds what `used` samples gave. A smooth signal gives few, and the short passes at
    # the end of a block cost the most, so more are added. Returns how many samples are then used.
    cdef Py_ssize_t more, added, joint
    cdef double kept
    while used < size and found[0] < BLOCK // 2:
        # The next stretch starts with the last sample again, which stays only if it is a turn.
        joint = found[0] - 1
        joint -= (samples[used] > samples[used - 1]) == (samples[used - 1] > samples[used - 2])
        more, kept = min(size - used, BLOCK - found[0]), points[joint]
        added = loops().turning_points(samples + used - 1, more + 1, points + joint)
        points[joint] = kept
        if added < 0:  # left for the next block to clean
            points[found[0] - 1] = samples[used - 1]
            break
        used, found[0] = used + more, joint + added
    return used


cdef class RainflowCounter:
    r"""Counts the cycles of a signal that arrives in pieces, exactly as ASTM E1049-85 does.

    Of four successive turning points, the inner two close a cycle when they lie within the outer
    two. The cycle goes to `sink` and its points are removed:

                   d                 d
            b     /                 /
           / \   /                 /
          /   \ /       ->        /      and one cycle b-c
         /     c                 /
        a                       a

    What never closes is the residue, which `finish` counts as half cycles. Any chunking gives the
    same cycles, though not in the same order. Cycles with a range below `gate` are left out, which is a
    hysteresis filter. Samples that are not finite are passed over and counted in `skipped`.

    >>> from kernels import CycleList, RainflowCounter
    >>> found = CycleList()
    >>> counter = RainflowCounter(found)
    >>> counter.feed([0, 3, 1])
    >>> counter = RainflowCounter(found, residue=counter.residue)  # saved and restored
    >>> counter.feed([4])
    >>> counter.finish()
    >>> found.cycles.tolist()
    [[2.0, 2.0, 1.0], [4.0, 2.0, 0.5]]
    """

    cdef Stack stack
    cdef Py_ssize_t capacity
    cdef readonly Sink sink
    cdef readonly double gate
    cdef readonly Py_ssize_t skipped
    cdef bint busy

    def __cinit__(self, Sink sink not None, *, double gate=0.0, residue=()):
        if not (isfinite(gate) and gate >= 0):
            raise ValueError(f"the gate must be a number from 0 up, not {gate}")
        self.gate = gate
        self.sink = Sink()
        self.feed(residue)
        if self.stack.size != len(residue):
            raise ValueError("not a residue: it holds a closed cycle or a point that is no turn")
        self.sink = sink

    def __dealloc__(self):
        free(self.stack.points)

    def feed(self, samples):
        """Count the next piece of the signal."""
        cdef Py_buffer view
        cdef bint plain = type(samples) is ARRAY and as_doubles(samples, &view)
        if not plain:
            samples = np.require(samples, np.float64, "CAE")
            if samples.ndim != 1 or not as_doubles(samples, &view):
                raise ValueError(f"a signal has one dimension, not {samples.ndim}")
        try:
            self.count(<const double*> view.buf, view.shape[0])
        finally:
            PyBuffer_Release(&view)

    def merge(self, residue):
        """Join the residue of the stretch that follows, which was counted on its own.

        The cycles that span the join go to the sink. With the closed cycles of both stretches
        they are the cycles of the whole.
        """
        self.feed(residue)

    def finish(self):
        """Count the residue as half cycles, and start afresh."""
        cdef Py_ssize_t i
        cdef double* points = self.stack.points
        self.claim()
        self.busy = False
        for i in range(self.stack.size - 1):
            if fabs(points[i + 1] - points[i]) >= self.gate:
                if self.sink.record(points + i, points + i + 1, 1, 0.5):
                    raise MemoryError
        self.stack.size = 0

    @property
    def residue(self):
        """The turning points that have not closed a cycle: all the state that there is."""
        return np.array([self.stack.points[i] for i in range(self.stack.size)], dtype=np.float64)

    cdef int claim(self) except -1:
        # Counting releases the GIL, and a second thread could move the stack under the first.
        if self.busy:
            raise RuntimeError("a counter serves one thread at a time")
        self.busy = True
        return 0

    cdef int count(self, const double* samples, Py_ssize_t size) except -1:
        cdef Py_ssize_t start = 0
        cdef int status = 0
        self.claim()
        if size <= BLOCK:  # sooner done than the GIL is released and taken again
            status = self.count_block(samples, size, &start)
        else:
            with nogil:
                while start < size and status == 0:
                    status = self.count_block(samples + start, size - start, &start)
        self.busy = False
        if status:
            raise MemoryError
        return 0

    cdef int count_block(
        self, const double* samples, Py_ssize_t available, Py_ssize_t* done
    ) noexcept nogil:
        # Counts as many samples as make a block, and adds their number to `done`.
        # Most cycles close between their own neighbours, and go in a few passes that do not
        # branch. The stack gets what is left, and joins it to the blocks before.
        cdef double[2][BLOCK + VECTOR_SLACK] buffers
        cdef double[BLOCK + VECTOR_SLACK] starts, ends
        cdef double* points = buffers[0]
        cdef double* rest = buffers[1]
        cdef Py_ssize_t taken, closed = 0, size = min(available, <Py_ssize_t> BLOCK)
        cdef Py_ssize_t left = loops().turning_points(samples, size, points) if size >= 2 else -1
        if left < 0:
            left = self.clean(samples, size, rest)
            points[0] = rest[0]
            left = loops().turning_points(rest, left, points) if left >= 2 else left
        else:
            size = fill_block(samples, size, available, points, &left)
        done[0] += size
        while left >= FEWEST:
            taken = loops().take_cycles(points, left, rest, starts + closed, ends + closed)
            points, rest, left, closed = rest, points, left - 2 * taken, closed + taken
            if 16 * taken < left:  # a swelling or steady oscillation, which suits the stack
                break
        return self.stack_up(points, left, starts, ends, closed)

    cdef Py_ssize_t clean(self, const double* samples, Py_ssize_t size, double* kept) noexcept nogil:
        # Leaves out what is not finite, or repeats the sample before.
        cdef Py_ssize_t i, count = 0
        cdef double last = NAN
        kept[0] = 0
        for i in range(size):
            if isfinite(samples[i]):
                kept[count] = samples[i]
                count += samples[i] != last
                last = samples[i]
            else:
                self.skipped += 1
        return count

    cdef int stack_up(
        self, const double* points, Py_ssize_t size, double* starts, double* ends, Py_ssize_t closed
    ) noexcept nogil:
        # `starts` and `ends` hold `closed` cycles already.
        cdef double* grown
        cdef Py_ssize_t i
        if self.stack.size + size > self.capacity:
            grown = <double*> realloc(
                self.stack.points, 2 * (self.stack.size + size) * sizeof(double)
            )
            if grown == NULL:
                return -1
            self.stack.points, self.capacity = grown, 2 * (self.stack.size + size)
        cdef Stack stack = self.stack
        cdef int status = 0
        for i in range(size):
            push(&stack, points[i])
            while pop_cycle(&stack, starts + closed, ends + closed):
                closed += 1
                if closed == BLOCK:
                    status |= self.pass_on(starts, ends, closed)
                    closed = 0
        self.stack = stack
        return status | self.pass_on(starts, ends, closed)

    cdef int pass_on(self, double* starts, double* ends, Py_ssize_t size) noexcept nogil:
        cdef Py_ssize_t i, kept = 0 if self.gate > 0 else size
        for i in range(kept, size):
            starts[kept], ends[kept] = starts[i], ends[i]
            kept += fabs(ends[kept] - starts[kept]) >= self.gate
        return self.sink.record(starts, ends, kept, 1.0)


def rainflow(signal, *, double gate=0.0):
    """The cycles of a whole signal, one a row: range, mean, count. The residue gives half cycles.

    Samples that are not finite are passed over, with a warning.

    >>> rainflow([0, 10, 0]).tolist()
    [[10.0, 5.0, 0.5], [10.0, 5.0, 0.5]]
    """
    cdef CycleList found = CycleList()
    cdef double[:, ::1] rows
    signal = np.asarray(signal, dtype=np.float64)
    if 0 < signal.size <= MOST_RESERVED:
        rows = cycles = np.empty((signal.size, 3))
        found.rows, found.capacity, found.lent = &rows[0, 0], rows.shape[0], True
    counter = RainflowCounter(found, gate=gate)
    counter.feed(signal)
    counter.finish()
    if counter.skipped:
        warnings.warn(f"{counter.skipped} samples are not finite: counted across the gap")
    if not found.lent:
        return found.cycles
    rows = None
    cycles.resize((found.size, 3), refcheck=False)
    return cycles
