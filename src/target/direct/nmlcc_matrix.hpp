// The product of a matrix and some vectors. `run/direct/matrix.rs` makes the matrices.
//
// Each row adds its entries one after another in the order of their columns, and a 0 adds nothing. A result therefore
// has the same bits in any kind of panel, with any other vectors, and so on any number of threads.
#pragma once

#include "nmlcc_direct.hpp"

namespace nmlcc {

// How many rows a panel of each kind has.
constexpr size dense_rows = 32, sparse_rows = 8;

// Fewer vectors are quicker one by one than together.
constexpr size least_together = 3;

// Fetches a line of a matrix that may not fit into the cache, so many bytes ahead.
NMLCC_INLINE void fetch_ahead(const void* place, size lead) { __builtin_prefetch((const void*)((size)place + lead)); }

// For each step of its length, a panel has a weight for each of its rows. A dense one has one column for all of those,
// and a sparse one has a column for each. Its first `repeats` steps have no weights, and take those of the next step.
struct Panel {
    size first_weight, first_column, length, repeats;
};

// A matrix, whose dense panels come first, with its vectors and their results. `structures.rs` has the same one.
struct Product {
    const Panel* panels;
    size dense_panels, all_panels;
    const double* weights;
    const void* columns;
    // There are `count` vectors, whose `length` is a multiple of the width. Their results follow each other.
    const double* const* vectors;
    size count, length;
    double* results;
    // Room for a copy of the vectors, in whole lines of the cache.
    double* room;
    size is_backward;
};

static_assert(sizeof(Panel) == 4 * sizeof(size) && sizeof(Product) == 11 * sizeof(size), "these have only words");

// A careful product leaves out the zeros, so that a number which is not finite reaches only the rows that read it.
template <size rows, bool is_careful, typename Column>
static void multiply_panel(const Panel panel, const double* weights, const Column* columns, const double* vector,
                           double* results) {
    constexpr size count = rows / width;
    real sums[count];
    _Pragma("GCC unroll 16") for (size part = 0; part < count; ++part) sums[part] = real{};
    for (size step = 0; step < panel.length; ++step) {
        if (rows == sparse_rows) fetch_ahead(columns + step * rows, 2048);
        NMLCC_UNROLLED for (size line = 0; line < rows; line += 8) fetch_ahead(weights + line, 4096);
        _Pragma("GCC unroll 16") for (size part = 0; part < count; ++part) {
            real values = {};
            if (rows == dense_rows) {
                values = all(vector[columns[step]]);
            } else {
                const Column* first = columns + step * rows + part * width;
                NMLCC_UNROLLED for (int lane = 0; lane < width; ++lane) values[lane] = vector[first[lane]];
            }
            const real weight = *(const unaligned*)(weights + part * width);
            sums[part] += weight * (is_careful ? select(weight != 0.0, values, real{}) : values);
        }
        if (rows == dense_rows || step >= panel.repeats) weights += rows;
    }
    _Pragma("GCC unroll 16") for (size part = 0; part < count; ++part) *(unaligned*)(results + part * width) = sums[part];
}

// Multiplies a panel by as many vectors as there are lanes. `table` has the numbers of each column side by side, and
// `sums` gets those of each row. It takes a few steps for eight rows at a time, whose sums fit into registers.
template <size rows, typename Column>
static void multiply_together(const Panel panel, const double* weights, const Column* columns, const real* table,
                              real* sums) {
    const size stretch = rows == dense_rows ? 32 : panel.length;
    for (size row = 0; row < rows; ++row) sums[row] = real{};
    for (size first = 0; first < panel.length; first += stretch) {
        const size end = panel.length - first < stretch ? panel.length : first + stretch;
        for (size top = 0; top < rows; top += 8) {
            const double* line = weights + first * rows + top;
            real some[8];
            NMLCC_UNROLLED for (size row = 0; row < 8; ++row) some[row] = sums[top + row];
            for (size step = first; step < end; ++step) {
                if (rows == sparse_rows) fetch_ahead(columns + step * rows, 2048);
                fetch_ahead(line, 8192);
                NMLCC_UNROLLED for (size row = 0; row < 8; ++row) {
                    some[row] += all(line[row]) * table[columns[rows == dense_rows ? step : step * rows + row]];
                }
                if (rows == dense_rows || step >= panel.repeats) line += rows;
            }
            NMLCC_UNROLLED for (size row = 0; row < 8; ++row) sums[top + row] = some[row];
        }
    }
}

// Returns whether all numbers of all vectors are finite.
static bool are_finite(const Product& product) {
    real zeros = {};
    for (const double* const* vector = product.vectors; vector < product.vectors + product.count; ++vector) {
        for (size first = 0; first < product.length; first += width) zeros += 0.0 * *(const unaligned*)(*vector + first);
    }
    return !any(zeros != 0.0);
}

// Copies the first vectors into the room, with one in each lane of a table. Returns how many it has copied.
static size interleave(const Product& product) {
    const size rest = product.count % width, count = product.count - (rest < least_together ? rest : 0);
    for (size first = 0; first < count; first += width) {
        const double* vectors[width];
        for (size lane = 0; lane < width; ++lane) vectors[lane] = product.vectors[first + (first + lane < count ? lane : 0)];
        real* table = (real*)(product.room + first * product.length);
        for (size column = 0; column < product.length; ++column) {
            real values = {};
            NMLCC_UNROLLED for (int lane = 0; lane < width; ++lane) values[lane] = vectors[lane][column];
            table[column] = values;
        }
    }
    return count;
}

// Multiplies one panel by all vectors, while it is in the cache. The first `together` of them are in the room.
template <size rows, typename Column>
static void multiply_all(const Product& product, const Panel panel, size together, bool is_careful, double* results) {
    const size height = product.dense_panels * dense_rows + (product.all_panels - product.dense_panels) * sparse_rows;
    const double* weights = product.weights + panel.first_weight;
    const Column* columns = (const Column*)product.columns + panel.first_column;
    for (size first = 0; first < together; first += width) {
        real sums[rows];
        multiply_together<rows>(panel, weights, columns, (const real*)(product.room + first * product.length), sums);
        for (size lane = 0; lane < width && first + lane < together; ++lane) {
            for (size row = 0; row < rows; ++row) results[(first + lane) * height + row] = sums[row][lane];
        }
    }
    const auto by_one = is_careful ? multiply_panel<rows, true, Column> : multiply_panel<rows, false, Column>;
    for (size index = together; index < product.count; ++index) {
        by_one(panel, weights, columns, product.vectors[index], results + index * height);
    }
}

template <typename Column>
static void multiply(const Product product) {
    const FlushToZero mode;
    const bool is_careful = !are_finite(product);
    const size together = is_careful ? 0 : interleave(product), dense = product.dense_panels;
    // A sweep that starts where the last has ended finds its first panels in the cache.
    for (size turn = 0; turn < dense; ++turn) {
        const size index = product.is_backward ? dense - 1 - turn : turn;
        double* results = product.results + index * dense_rows;
        multiply_all<dense_rows, Column>(product, product.panels[index], together, is_careful, results);
    }
    for (size index = dense; index < product.all_panels; ++index) {
        double* results = product.results + dense * dense_rows + (index - dense) * sparse_rows;
        multiply_all<sparse_rows, Column>(product, product.panels[index], together, is_careful, results);
    }
}

}  // namespace nmlcc
