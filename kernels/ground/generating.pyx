"""Random load histories: from a rainflow matrix, and from a Markov chain."""

from libc.stdlib cimport calloc, free, realloc

import numpy as np

cdef enum:
    MOST_LEVELS = 1024

cdef struct Bucket:
    int* slopes
    int size, capacity


cdef class _History:
    # A linked list of turning points. A slope is named by the point where it starts, and is filed
    # by its direction (1 if it falls), its lowest level and its highest.
    cdef int[::1] level, following
    cdef int levels
    cdef Bucket* buckets
    # reaching[d, low, high] counts the slopes from `low` that reach `high` or further.
    cdef int[:, :, ::1] reaching

    def __cinit__(self, level, int levels):
        self.level, self.levels = level, levels
        self.following = np.arange(1, len(level) + 1, dtype=np.intc)
        self.reaching = np.zeros((2, levels, levels + 1), np.intc)
        self.buckets = <Bucket*> calloc(2 * levels * levels, sizeof(Bucket))
        if self.buckets == NULL:
            raise MemoryError

    def __dealloc__(self):
        cdef Py_ssize_t i
        if self.buckets != NULL:
            for i in range(2 * self.levels * self.levels):
                free(self.buckets[i].slopes)
        free(self.buckets)

    cdef int file(self, int slope, int falls) noexcept nogil:
        cdef int here = self.level[slope], there = self.level[self.following[slope]], i
        cdef int low = min(here, there), high = max(here, there)
        cdef Bucket* bucket = self.buckets + (falls * self.levels + low) * self.levels + high
        cdef int* grown
        if bucket.size == bucket.capacity:
            grown = <int*> realloc(bucket.slopes, (2 * bucket.size + 2) * sizeof(int))
            if grown == NULL:
                return -1
            bucket.slopes, bucket.capacity = grown, 2 * bucket.size + 2
        bucket.slopes[bucket.size] = slope
        bucket.size += 1
        cdef int* row = &self.reaching[falls, low, 0]
        for i in range(low, high + 1):
            row[i] += 1
        return 0

    cdef int take(self, int falls, int low, int rank) noexcept nogil:
        # Remove the slope from `low` of that rank, counted from the one that reaches furthest.
        cdef int* row = &self.reaching[falls, low, 0]
        cdef int high = low, slope
        while row[high] > rank:
            row[high] -= 1
            high += 1
        rank -= row[high]
        cdef Bucket* bucket = self.buckets + (falls * self.levels + low) * self.levels + high - 1
        bucket.size -= 1
        slope, bucket.slopes[rank] = bucket.slopes[rank], bucket.slopes[bucket.size]
        return slope


def insert_cycles(levels, Py_ssize_t residue, bint falls_first, falling, uniforms):
    r"""The order in which points make a history whose rainflow count is the given cycles.

    `levels` holds the `residue`'s points, and then each cycle's start and end, the largest cycles
    first. Each goes onto a slope that spans it and runs the other way, all such slopes being
    equally likely (Dressler, Hack and Krüger 1997). The time is linear in the cycles.

              /          /\  /
             /    ->    /  \/      a falling cycle on a rising slope
            /          /

    >>> insert_cycles([0, 9, 6, 3], 2, False, [True], [0.5]).tolist()
    [0, 2, 3, 1]
    """
    points = np.array(levels, dtype=np.intc)
    cdef const unsigned char[::1] falls = np.ascontiguousarray(falling, dtype=np.uint8)
    cdef const double[::1] draws = np.ascontiguousarray(uniforms, dtype=np.float64)
    if not (residue >= 1 and len(points) == residue + 2 * len(falls) == residue + 2 * len(draws)):
        raise ValueError("each cycle needs two levels, a direction and a random number")
    if not (points.min() >= 0 and points.max() < MOST_LEVELS and len(points) < 2**30):
        raise ValueError(f"levels go from 0 to below {MOST_LEVELS}, and points to below 2^30")
    if np.max(falls, initial=0) > 1 or not np.all(np.abs(np.asarray(draws) - 0.5) <= 0.5):
        raise ValueError("directions are true or false, and random numbers from 0 to 1")
    cdef _History history = _History(points, points.max() + 1)
    result = np.empty(len(points), np.intp)
    cdef Py_ssize_t[::1] order = result
    cdef int[MOST_LEVELS] fitting
    cdef int i, start, slope, row, rank, total = 0, status = 0, low = -1, high = -1, way = -1
    cdef int a, b
    with nogil:
        for i in range(residue - 1):
            status |= history.file(i, (i + falls_first) % 2)
        for i in range(falls.shape[0]):
            start = residue + 2 * i
            a, b = history.level[start], history.level[start + 1]
            if min(a, b) != low or max(a, b) != high or way == falls[i]:
                low, high, way, total = min(a, b), max(a, b), 1 - falls[i], 0
                for row in range(low + 1):
                    fitting[row] = history.reaching[way, row, high]
                    total += fitting[row]
            if status or total == 0 or (a != b and (a > b) != falls[i]):
                status = status or 1
                break
            rank, row = min(<int> (draws[i] * total), total - 1), low
            while rank >= fitting[row]:
                rank -= fitting[row]
                row -= 1
            slope = history.take(way, row, rank)
            history.following[start + 1] = history.following[slope]
            history.following[slope] = start
            status = history.file(slope, way) | history.file(start + 1, way)
            status |= history.file(start, 1 - way)
            fitting[low] += 1
            total += 1
        slope = 0
        for i in range(0 if status else order.shape[0]):
            order[i] = slope
            slope = history.following[slope]
    if status < 0:
        raise MemoryError
    if status:
        raise ValueError("no slope spans one of the cycles")
    return result


def walk_chain(cumulative, Py_ssize_t state, uniforms):
    """The states that follow `state`. Row i of `cumulative` is the distribution of the next after i.

    >>> walk_chain([[0, 1], [1, 1]], 0, [0.3, 0.6, 0.9]).tolist()
    [1, 0, 1]
    """
    cdef const double[:, ::1] rows = np.ascontiguousarray(cumulative, dtype=np.float64)
    cdef const double[::1] draws = np.ascontiguousarray(uniforms, dtype=np.float64)
    if not 0 <= state < rows.shape[0] == rows.shape[1]:
        raise ValueError("the chain needs a square matrix, and one of its states to start from")
    result = np.empty(draws.shape[0], np.intp)
    cdef Py_ssize_t[::1] states = result
    cdef Py_ssize_t i, low, high, middle
    with nogil:
        for i in range(draws.shape[0]):
            low, high = 0, rows.shape[0] - 1
            while low < high:
                middle = (low + high) // 2
                if rows[state, middle] > draws[i]:
                    high = middle
                else:
                    low = middle + 1
            state = states[i] = low
    return result
