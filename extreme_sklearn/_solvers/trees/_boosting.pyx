"""Gradient-boosted trees for the check loss, grown best leaf first on binned columns.

The gradient is only the side of the fit that a row is on, so a histogram holds two
sums: the weight of a bin, and the part of it above the fit. A tree is a row of four
tables. A node sends a row to `child`, or to the next node if its value passes the cut.
A leaf is its own child, with a cut that nothing passes.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memcpy, memset

from .._simplex cimport Breakpoint
from ..local._quantiles cimport weighted_quantiles

cdef enum:
    BINS = 256
    BLOCK = 128  # rows that go down a tree together, so that their steps overlap

N_BINS = BINS
# Gains and weights this close count as equal, so that rounding breaks no tie.
cdef double TIE = 1e-9

cdef struct Sums:
    double weight
    double above

cdef struct Leaf:
    int node, depth
    int start, stop  # its run of `order`
    int column, cut  # its best split
    double gain


@cython.final
cdef class Grower:
    """The binned rows, and their residuals under the trees so far."""

    cdef const unsigned char[::1, :] codes
    cdef const double[::1] weight
    cdef double[::1] residual
    cdef double level, least
    cdef int n_rows, n_columns, max_leaves
    cdef int[::1] order, aside
    cdef unsigned short[::1] keys
    cdef list buffers
    cdef Sums* rows
    cdef Sums* histograms
    cdef Leaf* leaves
    cdef Breakpoint* points

    def __cinit__(self, const unsigned char[::1, :] codes, double[::1] residual,
                  const double[::1] weight, double level, int max_leaves, double least):
        if not (0 < codes.shape[0] == residual.shape[0] == weight.shape[0] < 2**31
                and codes.shape[1] > 0 and max_leaves > 0 and least > 0.0):
            raise ValueError("The codes, residuals and weights do not match in shape.")
        self.codes, self.residual, self.weight = codes, residual, weight
        self.n_rows, self.n_columns = codes.shape[0], codes.shape[1]
        self.level, self.max_leaves, self.least = level, max_leaves, least * (1.0 - TIE)
        self.order, self.aside = np.empty((2, self.n_rows), dtype=np.intc)
        self.keys, self.buffers = np.empty(self.n_rows, dtype=np.ushort), []
        self.rows = <Sums*> self.allocate(sizeof(Sums) * self.n_rows)
        self.points = <Breakpoint*> self.allocate(sizeof(Breakpoint) * 2 * self.n_rows)
        self.leaves = <Leaf*> self.allocate(sizeof(Leaf) * max_leaves)
        self.histograms = <Sums*> self.allocate(
            sizeof(Sums) * BINS * self.n_columns * max_leaves)

    cdef void* allocate(self, size_t size) except NULL:
        cdef unsigned char[::1] buffer = np.empty(size, dtype=np.uint8)
        self.buffers.append(buffer)
        return &buffer[0]

    def grow(self, int n_trees, double rate):
        """Return each tree's columns, last bins on the left, children, values and depth."""
        shape = n_trees, 2 * self.max_leaves - 1
        tables = (np.zeros(shape, np.intc), np.full(shape, BINS - 1, np.intc),
                  np.tile(np.arange(shape[1], dtype=np.intc), (n_trees, 1)),
                  np.zeros(shape), np.zeros(n_trees, np.intc))
        cdef int[:, ::1] column = tables[0], cut = tables[1], child = tables[2]
        cdef double[:, ::1] value = tables[3]
        cdef int[::1] depth = tables[4]
        cdef int tree, k
        for tree in range(n_trees):
            with nogil:
                for k in range(self.branch(&column[tree, 0], &cut[tree, 0], &child[tree, 0])):
                    value[tree, self.leaves[k].node] = self.settle(self.leaves[k], rate)
                    depth[tree] = max(depth[tree], self.leaves[k].depth)
            PyErr_CheckSignals()
        return tables

    cdef int branch(self, int* column, int* cut, int* child) noexcept nogil:
        """Split the leaf that gains most, while one gains; return the number of leaves."""
        cdef int i, k, best, middle, count
        cdef Leaf parent, left, right
        cdef Sums* whole
        cdef Sums* part
        for i in range(self.n_rows):
            self.order[i] = i
        self.leaves[0] = Leaf(0, 0, 0, self.n_rows, 0, 0, 0.0)
        self.count_bins(0)
        self.find_split(0)
        for count in range(1, self.max_leaves):
            best = 0
            for k in range(1, count):
                if self.leaves[k].gain > self.leaves[best].gain * (1.0 + TIE):
                    best = k
            parent = self.leaves[best]
            if parent.gain == 0.0:
                return count
            column[parent.node], cut[parent.node] = parent.column, parent.cut
            child[parent.node], middle = 2 * count - 1, self.divide(parent)
            left = Leaf(2 * count - 1, parent.depth + 1, parent.start, middle, 0, 0, 0.0)
            right = Leaf(2 * count, parent.depth + 1, middle, parent.stop, 0, 0, 0.0)
            self.leaves[best], self.leaves[count] = left, right
            if count + 1 == self.max_leaves:
                break
            # Only the smaller child is counted. The other has what the parent has left.
            if middle - parent.start < parent.stop - middle:
                self.leaves[best], self.leaves[count] = right, left
            self.count_bins(count)
            whole, part = self.histogram(best, 0), self.histogram(count, 0)
            for i in range(BINS * self.n_columns):
                whole[i].weight -= part[i].weight
                whole[i].above -= part[i].above
            self.find_split(best)
            self.find_split(count)
        return self.max_leaves

    cdef Sums* histogram(self, int leaf, int column) noexcept nogil:
        return self.histograms + (<Py_ssize_t> leaf * self.n_columns + column) * BINS

    cdef void count_bins(self, int leaf) noexcept nogil:
        cdef int i, j, size = self.leaves[leaf].stop - self.leaves[leaf].start
        cdef const int* order = &self.order[0] + self.leaves[leaf].start
        cdef const unsigned char* codes
        cdef Sums* bins
        cdef Sums* rows = self.rows
        cdef double residual
        for i in range(size):
            rows[i].weight = self.weight[order[i]]
            residual = self.residual[order[i]]
            # A row on the fit pulls neither way, so that -y gives the mirror image.
            rows[i].above = rows[i].weight * (
                (residual > 0.0) + (residual == 0.0) * (1.0 - self.level))
        memset(self.histogram(leaf, 0), 0, sizeof(Sums) * BINS * self.n_columns)
        for j in range(self.n_columns):
            codes = &self.codes[0, j]
            for i in range(size):
                bins = self.histogram(leaf, j) + codes[order[i]]
                bins[0] = Sums(bins.weight + rows[i].weight, bins.above + rows[i].above)

    cdef void find_split(self, int index) noexcept nogil:
        """Find the cut whose sides differ most in their share of rows above the fit."""
        cdef Leaf* leaf = self.leaves + index
        cdef const Sums* bins = self.histogram(index, 0)
        cdef double total = 0.0, share = 0.0, weight, surplus, size, bar
        cdef int j, k
        for k in range(BINS):
            total += bins[k].weight
            share += bins[k].above
        if total < 2.0 * self.least:
            return
        share, bar = share / total, TIE
        for j in range(self.n_columns):
            bins, weight, surplus = self.histogram(index, j), 0.0, 0.0
            for k in range(BINS - 1):
                weight += bins[k].weight
                surplus += bins[k].above - share * bins[k].weight
                if total - weight < self.least:
                    break
                size = weight * (total - weight)
                if surplus * surplus * total > bar * size and weight >= self.least:
                    leaf.column, leaf.cut = j, k
                    leaf.gain = surplus * surplus * total / size
                    bar = leaf.gain * (1.0 + TIE)

    cdef int divide(self, Leaf leaf) noexcept nogil:
        """Put the leaf's left rows first, in their order; return where they end."""
        cdef const unsigned char* codes = &self.codes[0, leaf.column]
        cdef int* order = &self.order[0]
        cdef int* aside = &self.aside[0]
        cdef Py_ssize_t i, end = leaf.start, n_aside = 0
        cdef int row
        for i in range(leaf.start, leaf.stop):
            row = order[i]
            order[end] = aside[n_aside] = row
            n_aside += codes[row] > leaf.cut
            end = i + 1 - n_aside
        memcpy(order + end, aside, sizeof(int) * n_aside)
        return end

    cdef double settle(self, Leaf leaf, double rate) noexcept nogil:
        """Move the leaf's rows part of the way to their quantile; return the step."""
        cdef const int* order = &self.order[0] + leaf.start
        cdef int i, size = leaf.stop - leaf.start
        cdef double step, total = 0.0
        cdef double[2] shares, ends
        for i in range(size):
            self.points[i] = Breakpoint(self.residual[order[i]], self.weight[order[i]], i)
            total += self.points[i].jump
        shares[0], shares[1] = self.level - TIE, self.level + TIE
        weighted_quantiles(self.points, size, shares, 2, total, self.points + size,
                           &self.keys[0], ends)
        step = rate * (ends[0] + ends[1]) / 2.0  # the middle, if the loss is flat there
        for i in range(size):
            self.residual[order[i]] -= step
        return step


def sum_trees(const double[:, ::1] X, const int[:, ::1] column, const double[:, ::1] cut,
              const int[:, ::1] child, const double[:, ::1] value, const int[::1] depth):
    """Return each row's total over the trees, which must read only columns of X."""
    result = np.zeros(X.shape[0])
    cdef double[::1] out = result
    cdef int nodes[BLOCK]
    cdef Py_ssize_t i, tree, size, node, start = 0
    with nogil:
        while start < X.shape[0]:
            size = min(<Py_ssize_t> BLOCK, X.shape[0] - start)
            for tree in range(depth.shape[0]):
                memset(nodes, 0, sizeof(int) * size)
                for _ in range(depth[tree]):
                    for i in range(size):
                        node = nodes[i]
                        nodes[i] = child[tree, node] + (
                            X[start + i, column[tree, node]] > cut[tree, node])
                for i in range(size):
                    out[start + i] += value[tree, nodes[i]]
            start += size
    return result
