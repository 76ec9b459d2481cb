"""Crack growth under a repeating block of cycles, for many lives at once."""

from libc.math cimport INFINITY, exp, fabs, floor, log, pow

from kernels.ground.crack_law cimport *

import numpy as np

LAWS = ("paris", "walker", "frost-dugdale", "forman", "nasgro", "curves")
PARAMETERS = (
    *("c", "m", "gamma", "kmax_exponent", "threshold", "toughness", "p", "q", "alpha"),
    *("flow_ratio", "c_th", "c_th_negative", "intrinsic_mm"),
    *("yield_mpa", "zone_factor", "exponent", "shut_off_ratio"),
)
ENDINGS = ("final size", "fracture", "end of the geometry", "arrest", "cycle limit")

cdef enum:
    FINAL_SIZE, FRACTURE, OUT_OF_GEOMETRY, ARREST, CYCLE_LIMIT, GROWING

# The stress intensities are looked up again once a tip has grown by this share.
cdef double REFRESH = 1e-4
# A step is halved if the rate changes by more than this factor over it, as it does where cycles
# cross the threshold; but not below the least step, which then passes the jump.
cdef double SMOOTH = 1.1, LEAST_STEP = 1e-6
# Growth by this factor in one cycle is no longer fatigue.
cdef double TEARING = 1.05
# Less growth in a block, in m, is none: the count of blocks would overflow.
cdef double LEAST_GROWTH = 1e-250


cdef class GrowthLaws:
    """A row of `PARAMETERS` for each life. A yield strength above 0 switches retardation on.

    "curves" needs ln(rate) as life × ratio × ΔK, and the first and last ratio and ΔK of its grids.
    One set of curves may serve all lives.
    """

    cdef Law law
    cdef const double[:, ::1] parameters
    cdef const double[:, :, ::1] curves

    def __cinit__(self, str model, parameters, curves=None, ratios=(0, 0), ranges=(1, 2)):
        self.law.kind = LAWS.index(model)
        self.parameters = np.ascontiguousarray(parameters, dtype=np.float64)
        self.curves = np.ascontiguousarray([[[0, 0]]] if curves is None else curves, np.float64)
        self.law.rows, self.law.columns = self.curves.shape[1], self.curves.shape[2]
        if self.parameters.shape[1] != PARAMETER_COUNT or np.isnan(self.parameters).any():
            raise ValueError(f"a law has {len(PARAMETERS)} parameters, none of them NaN")
        if not (
            self.curves.shape[0] in (1, self.parameters.shape[0]) and self.law.rows >= 1
            and self.law.columns >= 2 and 0 < ranges[0] < ranges[1] and ratios[0] <= ratios[1]
        ):
            raise ValueError("the curves do not fit the lives, or their grids")
        self.law.first_ratio, self.law.first_log = ratios[0], log(ranges[0])
        self.law.per_ratio = (self.law.rows - 1) / (ratios[1] - ratios[0] or 1.0)
        self.law.per_log = (self.law.columns - 1) / log(<double> ranges[1] / ranges[0])

    cdef Law of(self, Py_ssize_t life) noexcept nogil:
        cdef Law law = self.law
        law.p = &self.parameters[life, 0]
        law.curves = &self.curves[life if self.curves.shape[0] > 1 else 0, 0, 0]
        return law

    def block_rates(self, block, intensities, sizes):
        """The growth in one `block`, without retardation: infinite where it breaks the part.

        `intensities` are per unit load, and like `sizes` have a row for each life.
        """
        cdef const double[:, ::1] cycles = _checked(block)
        cdef const double[:, :] k = intensities, size = np.broadcast_to(sizes, intensities.shape)
        if k.shape[0] != self.parameters.shape[0]:
            raise ValueError("each life needs a row of intensities")
        result = np.zeros(intensities.shape)
        cdef double[:, ::1] rates = result
        cdef Py_ssize_t life, j, i
        cdef Law law
        with nogil:
            for life in range(k.shape[0]):
                law = self.of(life)
                for j in range(k.shape[1]):
                    for i in range(cycles.shape[0]):
                        if k[life, j] * cycles[i, 0] >= law.p[TOUGHNESS]:
                            rates[life, j] = INFINITY
                            break
                        rates[life, j] += cycles[i, 2] * rate(
                            &law, k[life, j] * cycles[i, 0], k[life, j] * cycles[i, 1], size[life, j]
                        )
        return result


def _checked(block):
    cycles = np.ascontiguousarray(block, dtype=np.float64)
    if cycles.ndim != 2 or cycles.shape[1] != 3 or not len(cycles) or not np.isfinite(cycles).all():
        raise ValueError("a block has rows of maximum, minimum and count, all finite")
    if (cycles[:, 0] < cycles[:, 1]).any() or (cycles[:, 2] <= 0).any():
        raise ValueError("no minimum may exceed its maximum, and counts must be above 0")
    return cycles


cdef class CrackGrowth:
    """One geometry under one block of cycles: rows of maximum, minimum and count.

    `log_intensities` is ln(K per unit load) as tip × depth × length, on grids that are even in the
    logarithm from `smallest` to `largest`. A through crack has one tip, and one column.

    With a `step` above 0, a block stands for as many as grow the crack by that share, at the
    intensities of the step's middle. Otherwise, and near the end, it goes cycle by cycle. A
    block of one cycle in all has no order to keep: without retardation, steps take any part of it.

    >>> sizes = np.geomspace(1e-3, 2e-2, 2)
    >>> plate = np.log(np.sqrt(np.pi * sizes)).reshape(1, 2, 1)
    >>> growth = CrackGrowth(plate, [1e-3] * 2, [2e-2] * 2, [[100, 0, 1]])
    >>> laws = GrowthLaws("paris", [[1e-11, 3, 0, 0, 0, np.inf] + [0] * 11])
    >>> paths, endings = growth.grow(laws, [[1e-3, 1e-3]], [1], [2e-2], step=0.01)
    >>> round(paths[0, -1, 0].item(), -3), ENDINGS[endings[0]]
    (882000.0, 'final size')
    """

    cdef const double[:, :, ::1] table
    cdef const double[:, ::1] block
    # For laws that are a power of the load: each cycle's counted range, and its growth at K = load.
    cdef double[:, ::1] unit
    cdef const double[::1] marks
    cdef double[:, ::1] path
    cdef double[2] first_log, per_log, largest, size, k, factor, ahead, grown
    cdef double[3] last
    cdef double scale, peak, block_cycles, cycles
    cdef Py_ssize_t tips, mark
    cdef Law law
    cdef bint separable, busy

    def __cinit__(self, log_intensities, smallest, largest, block):
        self.table = np.ascontiguousarray(log_intensities, dtype=np.float64)
        self.tips = self.table.shape[0]
        if not (self.tips in (1, 2) and self.table.shape[1] >= 2 and self.table.shape[2] >= self.tips):
            raise ValueError("the table needs one or two tips, and two sizes for each")
        if not (np.isfinite(self.table).all() and all(0 < smallest[i] < largest[i] for i in (0, 1))):
            raise ValueError("the table must be finite, over sizes that rise from above 0")
        self.block = cycles = _checked(block)
        self.unit = np.empty((len(cycles), 2))
        self.peak, self.block_cycles = cycles[:, 0].max(), cycles[:, 2].sum()
        for axis in range(2):
            self.first_log[axis], self.largest[axis] = log(smallest[axis]), largest[axis]
            self.per_log[axis] = (self.table.shape[axis + 1] - 1) / (
                log(largest[axis]) - self.first_log[axis]
            )

    def grow(
        self, GrowthLaws laws not None, starts, scales, marks, double step, double most=INFINITY
    ):
        """Each life's cycles, depth and length when its larger size passes each of `marks`; and the
        index of its ending. The last mark is the final size; a life that ends sooner fills the rest.

        `scales` multiply the loads. After an arrest the cycles are infinite. A life stops at `most`.
        """
        cdef const double[:, ::1] sizes = np.ascontiguousarray(starts, dtype=np.float64)
        cdef const double[::1] factors = np.ascontiguousarray(scales, dtype=np.float64)
        cdef Py_ssize_t life, lives = laws.parameters.shape[0]
        if not (sizes.shape[0] == factors.shape[0] == lives and sizes.shape[1] == 2 and len(marks)):
            raise ValueError("each life needs two sizes and a scale, and there must be marks")
        if not (np.all(np.asarray(sizes) > 0) and np.all(np.asarray(factors) > 0) and 0 <= step < 1):
            raise ValueError("sizes and scales must be above 0, and the step from 0 to below 1")
        if self.busy:
            raise RuntimeError("a growth serves one thread at a time")
        self.marks = np.ascontiguousarray(marks, dtype=np.float64)
        paths, endings = np.empty((lives, len(marks), 3)), np.empty(lives, np.intp)
        cdef double[:, :, ::1] each = paths
        cdef Py_ssize_t[::1] ending = endings
        self.busy = True
        with nogil:
            for life in range(lives):
                self.law, self.path, self.scale = laws.of(life), each[life], factors[life]
                self.size[0], self.size[1] = sizes[life, 0], sizes[life, self.tips - 1]
                ending[life] = self.live(step, most)
        self.busy = False
        return paths, endings

    cdef int live(self, double step, double most) noexcept nogil:
        cdef Py_ssize_t i
        cdef double share, blocks, passes = 0, longest = step
        cdef bint retarded = self.law.p[YIELD] > 0
        cdef bint divisible = step > 0 and not retarded and self.block_cycles < 1.5
        self.separable = self.law.kind <= FROST_DUGDALE and not retarded
        for i in range(self.block.shape[0] if self.separable else 0):
            self.unit[i, 0] = counted_range(&self.law, self.block[i, 0], self.block[i, 1])
            self.unit[i, 1] = self.block[i, 2] * unbounded_rate(
                &self.law, self.block[i, 0], self.block[i, 1], 1
            )
        self.cycles = self.ahead[0] = self.ahead[1] = self.mark = 0
        self.last[0], self.last[1], self.last[2] = 0, self.size[0], self.size[1]
        cdef int ending = self.arrive()
        while ending == GROWING:
            # An overload's zone has settled into its rhythm after the first block.
            blocks = 0
            if step > 0 and passes > retarded:
                share = max(self.grown[0] / self.size[0], self.grown[1] / self.size[1])
                blocks = max(min(step, 0.5 * self.room()), LEAST_STEP) / share
                blocks = blocks if divisible else floor(blocks) if blocks >= 2 else 0
            if divisible and passes == 0:
                ending = self.one_block(False)
            elif not blocks > 0:
                ending = self.one_block(True)
                if ending == GROWING and step > 0:
                    ending = self.arrive()
            elif self.leap(blocks, step <= LEAST_STEP):
                ending, step = self.arrive(), min(1.5 * step, longest)
            elif step <= LEAST_STEP:
                ending = FRACTURE
            else:
                step *= 0.5
                self.look_up(self.size[0], self.size[1])
            passes += 1
            if ending == GROWING and not self.grown[0] + self.grown[1] > LEAST_GROWTH:
                ending = ARREST
            elif ending == GROWING and self.cycles >= most:
                ending = CYCLE_LIMIT
        for i in range(self.mark, self.marks.shape[0]):
            self.path[i, 0] = INFINITY if ending == ARREST else self.cycles
            self.path[i, 1], self.path[i, 2] = self.size[0], self.size[self.tips - 1]
        return ending

    cdef double room(self) noexcept nogil:
        # The share by which the crack may grow before it reaches an end.
        cdef double final = self.marks[self.marks.shape[0] - 1]
        cdef double room = min(final, self.largest[0]) / self.size[0]
        if self.tips == 2:
            room = min(room, min(final, self.largest[1]) / self.size[1])
        return room - 1

    cdef bint leap(self, double blocks, bint forced) noexcept nogil:
        # False, with all as it was, if the part breaks within the step or its rate jumps. Otherwise
        # `grown` is left at the rate of the step's end.
        cdef double[2] before = self.grown, ends
        cdef Py_ssize_t tip
        self.look_up(self.size[0] + blocks / 2 * before[0], self.size[1] + blocks / 2 * before[1])
        cdef bint held = self.one_block(False) == GROWING
        # If the rate drops before the middle, the step ends short of the drop and seems smooth there.
        held &= forced or SMOOTH * (self.grown[0] + self.grown[1]) >= before[0] + before[1]
        for tip in range(2):
            ends[tip] = self.size[tip] + blocks * (before[tip] if forced else self.grown[tip])
        self.look_up(ends[0], ends[1])
        held = held and self.one_block(False) == GROWING
        cdef double change = fabs(self.grown[0] - before[0]) + fabs(self.grown[1] - before[1])
        held &= forced or change <= (SMOOTH - 1) * (before[0] + before[1])
        if held:
            self.size = ends
            self.cycles += blocks * self.block_cycles
        else:
            self.grown = before
        return held

    cdef int one_block(self, bint moving) noexcept nogil:
        # Sums the block's growth in `grown`. If `moving`, the tips follow it.
        cdef Py_ssize_t i, tip
        cdef double growth, high, low
        cdef int ending
        cdef bint stale = False
        self.grown[0] = self.grown[1] = 0
        for i in range(self.block.shape[0]):
            for tip in range(self.tips):
                high = self.k[tip] * self.block[i, 0]
                if high >= self.law.p[TOUGHNESS]:
                    return FRACTURE
                if self.separable:
                    growth = self.factor[tip] * self.unit[i, 1]
                    if self.k[tip] * self.unit[i, 0] <= self.law.p[THRESHOLD]:
                        growth = 0
                else:
                    low = self.k[tip] * self.block[i, 1]
                    if self.law.p[YIELD] > 0:
                        growth = retarded_rate(&self.law, high, low, self.size[tip], &self.ahead[tip])
                    else:
                        growth = rate(&self.law, high, low, self.size[tip])
                    growth *= self.block[i, 2]
                    self.ahead[tip] -= growth
                self.grown[tip] += growth
                if moving:
                    self.size[tip] += growth
                    stale |= not self.size[tip] < self.last[1 + tip] * (1 + REFRESH)
            if moving:
                self.cycles += self.block[i, 2]
                if stale:
                    stale, ending = False, self.arrive()
                    if ending != GROWING:
                        return ending
        return GROWING

    cdef int arrive(self) noexcept nogil:
        # Notes the marks that were passed, and looks up the intensities for the stretch ahead.
        cdef Py_ssize_t i, other = self.tips - 1
        cdef double[3] now = [self.cycles, self.size[0], self.size[other]]
        cdef double reached = max(now[1], now[2]), before = max(self.last[1], self.last[2]), share
        # Near its toughness, a law may tear the crack open by any amount in one cycle.
        if reached > TEARING * before and self.critical():
            self.size[0], self.size[1] = self.last[1], self.last[2]
            return FRACTURE
        while self.mark < self.marks.shape[0] and self.marks[self.mark] <= reached:
            share = max(self.marks[self.mark] - before, 0.0) / max(reached - before, 1e-300)
            for i in range(3):
                self.path[self.mark, i] = self.last[i] + share * (now[i] - self.last[i])
            self.mark += 1
        self.last = now
        if self.mark == self.marks.shape[0]:
            return FINAL_SIZE
        if now[1] >= self.largest[0] or (other and now[2] >= self.largest[1]):
            return OUT_OF_GEOMETRY
        self.look_up(now[1] * (1 + REFRESH / 2), now[2] * (1 + REFRESH / 2))
        return GROWING

    cdef bint critical(self) noexcept nogil:
        if not self.size[0] + self.size[1] < INFINITY:
            return True
        self.look_up(self.size[0], self.size[1])
        return max(self.k[0], self.k[self.tips - 1]) * self.peak >= self.law.p[TOUGHNESS]

    cdef void look_up(self, double depth, double length) noexcept nogil:
        cdef double[2] sizes = [depth, length], place = [0, 0]
        cdef Py_ssize_t[2] cell = [0, 0]
        cdef Py_ssize_t tip, across = self.tips - 1
        cdef const double* corner
        cdef double m = self.law.p[M], near, far
        for tip in range(self.tips):
            place[tip] = (log(sizes[tip]) - self.first_log[tip]) * self.per_log[tip]
            if place[tip] > 0:
                cell[tip] = <Py_ssize_t> min(place[tip], self.table.shape[tip + 1] - 2.0)
            place[tip] -= cell[tip]
        for tip in range(self.tips):
            corner = &self.table[tip, cell[0], cell[1]]
            near = corner[0] + place[1] * (corner[across] - corner[0])
            corner += self.table.shape[2]
            far = corner[0] + place[1] * (corner[across] - corner[0])
            self.k[tip] = self.scale * exp(near + place[0] * (far - near))
            if self.separable:
                self.factor[tip] = pow(self.k[tip], m)
                if self.law.kind == FROST_DUGDALE:
                    self.factor[tip] *= pow(sizes[tip], 1 - m / 2)
