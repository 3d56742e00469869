"""Extremely randomised trees (Geurts, Ernst and Wehenkel, 2006), on coded columns.

A node draws one cut in each column, evenly between its least and its greatest code, and
takes the cut whose sides differ most in their mean target. Nodes are split in the order
of their depth, so a tree that runs out of room is still balanced.

A tree is a row of two tables. A split holds its column, its last left code and its two
children. A child is the number of a split, or LEAF plus that of a leaf. A leaf holds
DRAWS outcomes, a systematic sample of its rows by weight, whose start moves evenly from
tree to tree. So it has one size however many rows reach it. A draw's upper bits say how
many times it counts, which follows the leaf's weight.
"""

import numpy as np

cimport cython
from libc.stdint cimport INT16_MAX, int16_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

cpdef enum:
    DRAWS = 4
    LANES = 16  # columns that are tried together, as in _lanes.h
    OUTCOMES = 4096  # an outcome is a whole number below this

cdef enum:
    LEAF = 0x8000
    MOST_COPIES = 15  # of a draw: what fits beside its outcome
    NOISE = 8192  # random numbers, of which each node reads a run
    RUN = 64  # the root of OUTCOMES: so many are counted, and skipped, together
    BLOCK = 256  # rows that go down a tree together, so that their steps overlap

cdef extern from "_lanes.h" nogil:
    void widen(const int16_t*, int16_t*, int16_t*)
    void cut_between(const int16_t*, const int16_t*, const uint16_t*, int16_t*)
    void add_if_left(const int16_t*, const int16_t*, float, float, float*, float*)
    void find_gains(const int16_t*, const int16_t*, const float*, const float*, float,
                    const uint16_t*, float*)

cdef struct Node:
    int start, stop  # its run of `order`
    int link  # the cell of the table of splits that will point to it


@cython.final
cdef class Planter:
    """Grows trees on rows that are sorted by their `outcome`, and so by their `target`.

    Codes are not negative, and the columns are padded to a multiple of LANES. A node
    with less weight than `least` is not split. A draw counts once for each `unit` of its
    leaf's weight.
    """

    cdef const int16_t[:, ::1] codes
    cdef const float[::1] target, weight
    cdef const uint16_t[::1] outcome, noise
    cdef double least, unit, offset
    cdef uint64_t state
    cdef int[::1] order, aside
    cdef int16_t[::1] cuts
    cdef float[::1] gains

    def __cinit__(self, const int16_t[:, ::1] codes, const float[::1] target,
                  const float[::1] weight, const uint16_t[::1] outcome, double least,
                  double unit):
        if not (0 < codes.shape[0] == target.shape[0] == weight.shape[0]
                == outcome.shape[0] < 2**30 and 0 < codes.shape[1] < 2**16
                and codes.shape[1] % LANES == 0):
            raise ValueError("The codes, outcomes and weights do not match in shape.")
        self.codes, self.target, self.weight, self.outcome = codes, target, weight, outcome
        self.least, self.unit, self.state = least, unit, 0
        self.noise = np.random.default_rng(0).integers(
            2**16, size=NOISE + 2 * LANES, dtype=np.uint16)
        self.order, self.aside = np.empty((2, codes.shape[0]), np.intc)
        self.cuts = np.empty(codes.shape[1], np.int16)
        self.gains = np.empty(codes.shape[1], np.float32)

    def grow(self, int n_trees, int max_leaves):
        """Return the tables of splits and of leaves, no wider than the trees need."""
        if not 2 <= max_leaves <= LEAF:
            raise ValueError(f"A tree has from 2 to {LEAF} leaves.")
        tables = np.zeros((2, n_trees, max_leaves, 4), np.uint16)
        cdef uint16_t[:, :, ::1] splits = tables[0], leaves = tables[1]
        cdef int[:, ::1] queue = np.empty((2 * max_leaves, 3), np.intc)
        cdef int tree, width = 1
        with nogil:
            for tree in range(n_trees):
                self.offset = (tree + 0.4999) / n_trees
                width = max(width, self.branch(&splits[tree, 0, 0], &leaves[tree, 0, 0],
                                               <Node*> &queue[0, 0], max_leaves))
        return tables[0, :, :width], tables[1, :, :width]

    cdef inline double uniform(self) noexcept nogil:
        """Return the next number of Knuth's 64-bit linear congruential generator."""
        self.state = self.state * 6364136223846793005ULL + 1442695040888963407ULL
        return (<uint32_t> (self.state >> 32) + 0.5) / 4294967296.0

    cdef int branch(self, uint16_t* splits, uint16_t* leaves, Node* queue,
                    int max_leaves) noexcept nogil:
        """Grow one tree, and return the number of its leaves."""
        cdef int i, column, middle, n_splits = 0, n_leaves = 0, place = 0
        cdef Node node
        for i in range(self.order.shape[0]):
            self.order[i] = i
        # A root that is not split sends every row to the left.
        splits[1], queue[0] = INT16_MAX, Node(0, self.order.shape[0], 2)
        while place <= 2 * n_splits:
            node, column = queue[place], -1
            place += 1
            if n_splits + 1 < max_leaves:
                column = self.best_column(node)
            if column < 0:
                splits[node.link] = LEAF + n_leaves
                self.draw(node, leaves + DRAWS * n_leaves)
                n_leaves += 1
                continue
            splits[node.link], middle = n_splits, self.divide(node, column)
            splits[4 * n_splits], splits[4 * n_splits + 1] = column, self.cuts[column]
            queue[2 * n_splits + 1] = Node(node.start, middle, 4 * n_splits + 2)
            queue[2 * n_splits + 2] = Node(middle, node.stop, 4 * n_splits + 3)
            n_splits += 1
        return n_leaves

    cdef int best_column(self, Node node) noexcept nogil:
        """Draw the `cuts`, and return the column of the best; -1 if there is none."""
        cdef const int* order = &self.order[0]
        cdef double total = 0.0, mean = 0.0
        cdef float best_gain = -1
        cdef int i, best = -1
        if self.target[order[node.start]] == self.target[order[node.stop - 1]]:
            return -1
        for i in range(node.start, node.stop):
            total += self.weight[order[i]]
            mean += self.weight[order[i]] * self.target[order[i]]
        if total < self.least:
            return -1
        for i in range(self.codes.shape[1] // LANES):
            self.try_cuts(node, i * LANES, total, mean / total)
        for i in range(self.codes.shape[1]):
            best = i if self.gains[i] > best_gain else best
            best_gain = max(self.gains[i], best_gain)
        return best

    cdef void try_cuts(self, Node node, int first, float total, float mean) noexcept nogil:
        """Cut LANES columns from the `first`. One that is constant here gains -1."""
        cdef const uint16_t* noise = &self.noise[<int> (self.uniform() * NOISE)]
        cdef const int16_t* table = &self.codes[0, first]
        cdef const int* order = &self.order[0]
        cdef int16_t[LANES] low, high, cuts
        cdef float[LANES] weights, surpluses, gains
        cdef Py_ssize_t i, row, width = self.codes.shape[1]
        # With a known count, GCC merges the steps of two rows and vectorises neither.
        cdef volatile Py_ssize_t stop = node.stop
        memcpy(low, table + order[node.start] * width, sizeof(low))
        memcpy(high, low, sizeof(high))
        i = node.start + 1
        while i < stop:
            widen(table + order[i] * width, low, high)
            i += 1
        cut_between(low, high, noise, cuts)
        memset(weights, 0, sizeof(weights))
        memset(surpluses, 0, sizeof(surpluses))
        i = node.start
        while i < stop:
            row, i = order[i], i + 1
            add_if_left(table + row * width, cuts, self.weight[row],
                        self.weight[row] * (self.target[row] - mean), weights, surpluses)
        find_gains(low, high, weights, surpluses, total, noise + LANES, gains)
        memcpy(&self.cuts[first], cuts, sizeof(cuts))
        memcpy(&self.gains[first], gains, sizeof(gains))

    cdef int divide(self, Node node, int column) noexcept nogil:
        """Put the node's left rows first, in their order; return where they end."""
        cdef const int16_t* codes = &self.codes[0, column]
        cdef int* order = &self.order[0]
        cdef int* aside = &self.aside[0]
        cdef Py_ssize_t i, end = node.start, n_aside = 0, width = self.codes.shape[1]
        cdef int16_t cut = self.cuts[column]
        cdef int row
        for i in range(node.start, node.stop):
            row = order[i]
            order[end] = aside[n_aside] = row
            n_aside += codes[row * width] > cut
            end = i + 1 - n_aside
        memcpy(order + end, aside, sizeof(int) * n_aside)
        return end

    cdef void draw(self, Node node, uint16_t* leaf) noexcept nogil:
        cdef double total = 0.0, passed
        cdef int k, i, copies
        for i in range(node.start, node.stop):
            total += self.weight[self.order[i]]
        copies = <int> min(max(total / self.unit + 0.4999, 1.0), <double> <int> MOST_COPIES)
        i, passed = node.start, self.weight[self.order[node.start]]
        for k in range(DRAWS):
            while passed * <int> DRAWS < (k + self.offset) * total and i + 1 < node.stop:
                i += 1
                passed += self.weight[self.order[i]]
            leaf[k] = self.outcome[self.order[i]] + OUTCOMES * copies


cdef void descend(const int16_t* codes, Py_ssize_t width, int size,
                  const uint16_t* splits, uint16_t* nodes) noexcept nogil:
    """Take some rows down a tree, a step at a time, and leave their leaves in `nodes`."""
    cdef int moving[BLOCK]
    cdef const uint16_t* split
    cdef Py_ssize_t i, row, count, side
    cdef uint16_t node
    for i in range(size):
        moving[i], nodes[i] = i, 0
    while size:
        count = 0
        for i in range(size):
            row = moving[i]
            split = splits + 4 * nodes[row]
            # The sign bit picks the child. A comparison would compile to a branch.
            side = <uint32_t> (split[1] - codes[row * width + split[0]]) >> 31
            node = nodes[row] = split[2 + side]
            moving[count] = row
            count += node < LEAF
        size = count


cdef void select(const uint16_t* draws, Py_ssize_t size, const double[::1] levels,
                 uint16_t* result) noexcept nogil:
    """Find order statistics by counting, first whole runs and then within one."""
    cdef uint16_t counts[OUTCOMES]
    cdef int runs[RUN]
    cdef Py_ssize_t i
    cdef int value, copies, rank, below, run = 0, passed = 0, total = 0
    memset(counts, 0, sizeof(counts))
    memset(runs, 0, sizeof(runs))
    for i in range(size):
        value, copies = draws[i] % OUTCOMES, draws[i] // OUTCOMES
        counts[value] += copies
        runs[value // RUN] += copies
        total += copies
    for i in range(levels.shape[0]):
        rank = <int> (levels[i] * total)
        while passed + runs[run] <= rank:
            passed += runs[run]
            run += 1
        value, below = run * RUN, passed
        while below + counts[value] <= rank:
            below += counts[value]
            value += 1
        result[i] = value


def ranked_draws(const int16_t[:, ::1] codes, const uint16_t[:, :, ::1] splits,
                 const uint16_t[:, :, ::1] leaves, const double[::1] levels):
    """Return the quantiles of each coded row's draws, at increasing `levels`."""
    cdef Py_ssize_t i, tree, size, start = 0, n_draws = DRAWS * splits.shape[0]
    if not (0 <= np.min(levels) and np.max(levels) < 1 and 0 < n_draws * MOST_COPIES < 2**16):
        raise ValueError("The levels, or the number of trees, are out of range.")
    result = np.empty((codes.shape[0], levels.shape[0]), np.uint16)
    cdef uint16_t[:, ::1] out = result, draws = np.empty((BLOCK, n_draws), np.uint16)
    cdef uint16_t nodes[BLOCK]
    with nogil:
        while start < codes.shape[0]:
            size = min(<Py_ssize_t> BLOCK, codes.shape[0] - start)
            for tree in range(splits.shape[0]):
                descend(&codes[start, 0], codes.shape[1], size, &splits[tree, 0, 0], nodes)
                for i in range(size):
                    memcpy(&draws[i, DRAWS * tree], &leaves[tree, nodes[i] - LEAF, 0],
                           sizeof(uint16_t) * DRAWS)
            for i in range(size):
                select(&draws[i, 0], n_draws, levels, &out[start + i, 0])
            start += size
    return result
