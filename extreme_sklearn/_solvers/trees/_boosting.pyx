"""Gradient-boosted trees for the check loss, grown best leaf first on binned columns.

The gradient is only the side of the fit that a row is on, so a histogram holds two
sums: the weight w_k of bin k, and the part a_k of it above the fit. In a node of weight
W with a share p above the fit, a bin has the surplus s_k = a_k - p w_k. Sending bins of
total weight w and surplus s to the left gains s^2 W / (w (W - w)).

A tree is a row of each table. A node sends a row to `child` (left), or to the next
node (right) if its value passes the cut. A gap goes right if `gap_right` says so, and a
label if its bit of `labels_right` is set. A leaf is its own child, and sends nothing
to the right.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs, isnan
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memset

from .._simplex cimport Breakpoint
from ..local._quantiles cimport weighted_quantiles

cdef enum:
    BINS = 256
    GAP = 255  # the bin of NaN, in a column that is not COMPLETE
    BLOCK = 128  # rows that go down a tree together, so that their steps overlap

cpdef enum Kind:
    COMPLETE, GAPPED, CATEGORICAL

N_BINS, GAP_BIN = BINS, GAP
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
    bint gap_left

cdef struct Label:
    double key
    int code

cdef struct Node:
    double weight, share  # W and p


cdef int by_key(const void* first, const void* second) noexcept nogil:
    cdef double a = (<const Label*> first).key, b = (<const Label*> second).key
    return (a > b) - (a < b)


cdef inline bint outweighs(double weight, double other) noexcept nogil:
    return weight > other * (1.0 + TIE)


@cython.final
cdef class Grower:
    """The binned rows, and their residuals under the trees so far.

    `least` is the least weight of a leaf. A label with less weight in a node than
    `rare` has no place of its own in that node's order.
    """

    cdef const unsigned char[::1, :] codes
    cdef const unsigned char[::1] kinds
    cdef const double[::1] weight
    cdef double[::1] residual
    cdef double level, least, rare
    cdef int n_rows, n_columns, max_leaves
    cdef int[::1] order, aside
    cdef unsigned short[::1] keys
    cdef list buffers
    cdef Sums* rows
    cdef Sums* histograms
    cdef Leaf* leaves
    cdef Breakpoint* points
    cdef Label labels[BINS]
    cdef unsigned char goes_right[BINS]  # by bin, for the split being made

    def __cinit__(self, const unsigned char[::1, :] codes,
                  const unsigned char[::1] kinds, double[::1] residual,
                  const double[::1] weight, double level, int max_leaves, double least,
                  double rare):
        if not (0 < codes.shape[0] == residual.shape[0] == weight.shape[0] < 2**31
                and 0 < codes.shape[1] == kinds.shape[0]
                and max_leaves > 0 and least > 0.0 and rare > 0.0):
            raise ValueError("The codes, residuals and weights do not match in shape.")
        self.codes, self.residual, self.weight = codes, residual, weight
        self.kinds, self.rare = kinds, rare * (1.0 - TIE)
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
        """Return the tables of the trees, then `gap_right` and `labels_right`.

        The tables are the columns, last bins on the left, children, values and depths.
        """
        shape = n_trees, 2 * self.max_leaves - 1
        tables = (np.zeros(shape, np.intc), np.full(shape, BINS - 1, np.intc),
                  np.tile(np.arange(shape[1], dtype=np.intc), (n_trees, 1)),
                  np.zeros(shape), np.zeros(n_trees, np.intc))
        cdef int[:, ::1] column = tables[0], cut = tables[1], child = tables[2]
        cdef double[:, ::1] value = tables[3]
        cdef int[::1] depth = tables[4]
        sides = np.zeros(shape, np.uint8), np.zeros((*shape, BINS // 8), np.uint8)
        cdef unsigned char[:, ::1] gap_right = sides[0]
        cdef unsigned char[:, :, ::1] labels_right = sides[1]
        cdef int tree, k, count
        for tree in range(n_trees):
            with nogil:
                count = self.branch(&column[tree, 0], &cut[tree, 0], &child[tree, 0],
                                    &gap_right[tree, 0], &labels_right[tree, 0, 0])
                for k in range(count):
                    value[tree, self.leaves[k].node] = self.settle(self.leaves[k], rate)
                    depth[tree] = max(depth[tree], self.leaves[k].depth)
            PyErr_CheckSignals()
        return tables, *sides

    cdef int branch(self, int* column, int* cut, int* child, unsigned char* gap_right,
                    unsigned char* labels_right) noexcept nogil:
        """Split the leaf that gains most, while one gains; return the number of leaves."""
        cdef int i, k, best, middle, count
        cdef Leaf parent, left, right
        cdef Sums* whole
        cdef Sums* part
        for i in range(self.n_rows):
            self.order[i] = i
        self.leaves[0] = Leaf(0, 0, 0, self.n_rows, 0, 0, 0.0, 0)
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
            column[parent.node] = parent.column
            if self.kinds[parent.column] == CATEGORICAL:
                self.route_labels(best, labels_right + parent.node * (BINS // 8))
            else:
                self.route_numbers(best, cut + parent.node, gap_right + parent.node)
            child[parent.node], middle = 2 * count - 1, self.divide(parent)
            left = Leaf(2 * count - 1, parent.depth + 1, parent.start, middle, 0, 0, 0.0, 0)
            right = Leaf(2 * count, parent.depth + 1, middle, parent.stop, 0, 0, 0.0, 0)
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
            # A row on the fit has no gradient, so that -y gives the mirror image.
            rows[i].above = rows[i].weight * (
                (residual > 0.0) + (residual == 0.0) * (1.0 - self.level))
        memset(self.histogram(leaf, 0), 0, sizeof(Sums) * BINS * self.n_columns)
        for j in range(self.n_columns):
            codes = &self.codes[0, j]
            for i in range(size):
                bins = self.histogram(leaf, j) + codes[order[i]]
                bins[0] = Sums(bins.weight + rows[i].weight, bins.above + rows[i].above)

    cdef Node totals(self, int index) noexcept nogil:
        cdef const Sums* bins = self.histogram(index, 0)
        cdef double weight = 0.0, above = 0.0
        cdef int k
        for k in range(BINS):
            weight += bins[k].weight
            above += bins[k].above
        return Node(weight, above / weight)

    cdef void find_split(self, int index) noexcept nogil:
        """Find the split whose sides differ most in their share of rows above the fit."""
        cdef Node node = self.totals(index)
        cdef int j
        if node.weight < 2.0 * self.least:
            return
        for j in range(self.n_columns):
            if self.kinds[j] == CATEGORICAL:
                self.scan_labels(index, j, node)
                continue
            # The gaps are the last bin, so the last cut parts them from all the rest.
            self.scan_cuts(index, j, node, False)
            if self.has_gaps(index, j, node):
                self.scan_cuts(index, j, node, True)

    cdef bint has_gaps(self, int index, int j, Node node) noexcept nogil:
        # Subtracting histograms can leave rounding error in an empty bin.
        return (self.kinds[j] == GAPPED
                and self.histogram(index, j)[GAP].weight > TIE * node.weight)

    cdef void scan_cuts(self, int index, int j, Node node, bint gap_left) noexcept nogil:
        cdef Leaf* leaf = self.leaves + index
        cdef const Sums* bins = self.histogram(index, j)
        cdef double total = node.weight, weight = 0.0, surplus = 0.0, size
        cdef double bar = leaf.gain * (1.0 + TIE) if leaf.gain else TIE
        cdef int k
        if gap_left:
            weight = bins[GAP].weight
            surplus = bins[GAP].above - node.share * weight
        for k in range(BINS - 1):
            weight += bins[k].weight
            surplus += bins[k].above - node.share * bins[k].weight
            if total - weight < self.least:
                break
            size = weight * (total - weight)
            if surplus * surplus * total > bar * size and weight >= self.least:
                leaf.column, leaf.cut, leaf.gap_left = j, k, gap_left
                leaf.gain = surplus * surplus * total / size
                bar = leaf.gain * (1.0 + TIE)

    cdef int rank_labels(self, const Sums* bins, Node node) noexcept nogil:
        """Sort the labels that are not rare by s_k / (w_k + rare); return their number."""
        cdef double key, sign = 0.0
        cdef int k, count = 0
        for k in range(BINS):
            if bins[k].weight >= self.rare:
                key = bins[k].above - node.share * bins[k].weight
                key /= bins[k].weight + self.rare
                # The first label sets the direction, so that -y breaks ties as y does.
                if sign == 0.0 and fabs(key) > TIE:
                    sign = -1.0 if key > 0.0 else 1.0
                self.labels[count] = Label(sign * key, k)
                count += 1
        qsort(self.labels, count, sizeof(Label), by_key)
        return count

    cdef double weigh_labels(self, const Sums* bins, int start, int stop) noexcept nogil:
        cdef double weight = 0.0
        cdef int k
        for k in range(start, stop):
            weight += bins[self.labels[k].code].weight
        return weight

    cdef void scan_labels(self, int index, int j, Node node) noexcept nogil:
        """Try each cut of the ranked labels, with the rare ones on the heavier side."""
        cdef Leaf* leaf = self.leaves + index
        cdef const Sums* bins = self.histogram(index, j)
        cdef int k, count = self.rank_labels(bins, node)
        cdef Sums left = Sums(0.0, 0.0), right = Sums(0.0, 0.0), label, lighter
        cdef double surplus, gain
        for k in range(count):
            label = bins[self.labels[k].code]
            right = Sums(right.weight + label.weight, right.above + label.above)
        for k in range(count - 1):
            label = bins[self.labels[k].code]
            left = Sums(left.weight + label.weight, left.above + label.above)
            right = Sums(right.weight - label.weight, right.above - label.above)
            # The gain is the same from either side, and this one has no rare labels.
            lighter = left if outweighs(right.weight, left.weight) else right
            if (lighter.weight < self.least
                    or self.labels[k + 1].key - self.labels[k].key <= TIE):
                continue
            surplus = lighter.above - node.share * lighter.weight
            gain = (surplus * surplus * node.weight
                    / (lighter.weight * (node.weight - lighter.weight)))
            if gain > TIE and outweighs(gain, leaf.gain):
                leaf.column, leaf.cut, leaf.gain = j, k, gain

    cdef void route_labels(self, int index, unsigned char* bits) noexcept nogil:
        """Write the side of each label into `goes_right`, and into the node's bits."""
        cdef Leaf leaf = self.leaves[index]
        cdef const Sums* bins = self.histogram(index, leaf.column)
        cdef int k, count = self.rank_labels(bins, self.totals(index))
        cdef double left = self.weigh_labels(bins, 0, leaf.cut + 1)
        cdef double right = self.weigh_labels(bins, leaf.cut + 1, count)
        memset(self.goes_right, outweighs(right, left), BINS)
        for k in range(count):
            self.goes_right[self.labels[k].code] = k > leaf.cut
        for k in range(BINS):
            bits[k >> 3] |= self.goes_right[k] << (k & 7)

    cdef void route_numbers(self, int index, int* cut,
                            unsigned char* gap_right) noexcept nogil:
        """Write the side of each bin into `goes_right`, and the node's cut and gap side."""
        cdef Leaf leaf = self.leaves[index]
        cdef const Sums* bins = self.histogram(index, leaf.column)
        cdef Node node = self.totals(index)
        cdef double left = 0.0
        cdef int k
        for k in range(leaf.cut + 1):
            left += bins[k].weight
        cut[0], gap_right[0] = leaf.cut, outweighs(node.weight - left, left)
        if self.has_gaps(index, leaf.column, node):
            gap_right[0] = not leaf.gap_left
            if gap_right[0] and not outweighs(node.weight, left + bins[GAP].weight):
                cut[0] = GAP - 1  # only gaps go right, however large a new value is
        memset(self.goes_right, 1, BINS)
        memset(self.goes_right, 0, cut[0] + 1)
        if self.kinds[leaf.column] == GAPPED:
            self.goes_right[GAP] = gap_right[0]

    cdef int divide(self, Leaf leaf) noexcept nogil:
        """Put the leaf's left rows first, in their order; return where they end."""
        cdef const unsigned char* codes = &self.codes[0, leaf.column]
        cdef const unsigned char* goes_right = self.goes_right
        cdef int* order = &self.order[0]
        cdef int* aside = &self.aside[0]
        cdef Py_ssize_t i, end = leaf.start, n_aside = 0
        cdef int row
        for i in range(leaf.start, leaf.stop):
            row = order[i]
            order[end] = aside[n_aside] = row
            n_aside += goes_right[codes[row]]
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
    """Return each row's total over trees that split only complete columns of X."""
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


def sum_mixed_trees(const double[:, ::1] X, const int[:, ::1] column,
                    const double[:, ::1] cut, const int[:, ::1] child,
                    const double[:, ::1] value, const int[::1] depth,
                    const unsigned char[::1] kinds, const unsigned char[:, ::1] gap_right,
                    const unsigned char[:, :, ::1] labels_right):
    """As `sum_trees`, with gaps and labels. A categorical column must hold its bins."""
    result = np.zeros(X.shape[0])
    cdef double[::1] out = result
    cdef int nodes[BLOCK]
    cdef Py_ssize_t i, tree, size, node, start = 0
    cdef int code, right
    cdef double x
    with nogil:
        while start < X.shape[0]:
            size = min(<Py_ssize_t> BLOCK, X.shape[0] - start)
            for tree in range(depth.shape[0]):
                memset(nodes, 0, sizeof(int) * size)
                for _ in range(depth[tree]):
                    for i in range(size):
                        node = nodes[i]
                        x = X[start + i, column[tree, node]]
                        if kinds[column[tree, node]] == CATEGORICAL:
                            code = <int> x
                            right = labels_right[tree, node, code >> 3] >> (code & 7) & 1
                        else:
                            right = (x > cut[tree, node]) | (
                                (isnan(x) != 0) & gap_right[tree, node])
                        nodes[i] = child[tree, node] + right
                for i in range(size):
                    out[start + i] += value[tree, nodes[i]]
            start += size
    return result
