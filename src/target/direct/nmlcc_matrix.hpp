// The product of a matrix and some vectors. `run/direct/matrix.rs` makes the matrices.
//
// Each row adds its entries one after another in the order of their columns, and a 0 adds nothing. A result therefore
// has the same bits in any kind of panel, and so on any number of threads.
#pragma once

#include "nmlcc_direct.hpp"

namespace nmlcc {

// How many rows a panel of each kind has.
constexpr size dense_rows = 32, sparse_rows = 8;

// A matrix that does not fit into the cache is fetched so many numbers ahead.
constexpr size lead = 512;

template <typename Number>
NMLCC_INLINE void fetch_ahead(const Number* place) {
    __builtin_prefetch((const void*)((size)place + lead * sizeof(Number)));
}

// The panels lie one after another, with the dense ones first. For each step of its length, a panel has a weight for
// each of its rows. A dense one has one column for all of those, and a sparse one has a column for each.
struct Matrix {
    const unsigned* lengths;
    size dense_panels, panels;
    const double* weights;
    const unsigned* columns;
};

// A careful product leaves out the zeros, so that a number which is not finite reaches only the rows that read it.
template <size rows, bool is_careful>
static void multiply_panel(const double* weights, const unsigned* columns, size length, const double* vector,
                           double* results) {
    constexpr size count = rows / width;
    real sums[count];
    _Pragma("GCC unroll 16") for (size part = 0; part < count; ++part) sums[part] = real{};
    for (size step = 0; step < length; ++step, weights += rows) {
        if (rows == sparse_rows) fetch_ahead(columns + step * rows);
        NMLCC_UNROLLED for (size line = 0; line < rows; line += 8) fetch_ahead(weights + line);
        _Pragma("GCC unroll 16") for (size part = 0; part < count; ++part) {
            real values = {};
            if (rows == dense_rows) {
                values = all(vector[columns[step]]);
            } else {
                const unsigned* first = columns + step * rows + part * width;
                NMLCC_UNROLLED for (int lane = 0; lane < width; ++lane) values[lane] = vector[first[lane]];
            }
            const real weight = *(const unaligned*)(weights + part * width);
            sums[part] += weight * (is_careful ? select(weight != 0.0, values, real{}) : values);
        }
    }
    _Pragma("GCC unroll 16") for (size part = 0; part < count; ++part) *(unaligned*)(results + part * width) = sums[part];
}

// Multiplies by `count` vectors, whose `length` is a multiple of the width. Their results follow each other.
static void multiply(Matrix matrix, const double* const* vectors, size count, size length, double* results) {
    const FlushToZero mode;
    real zeros = {};
    for (size index = 0; index < count; ++index) {
        for (size first = 0; first < length; first += width) zeros += 0.0 * *(const unaligned*)(vectors[index] + first);
    }
    const bool is_careful = any(zeros != 0.0);
    const size all_rows = matrix.dense_panels * dense_rows + (matrix.panels - matrix.dense_panels) * sparse_rows;
    for (size panel = 0; panel < matrix.panels; ++panel) {
        const bool is_dense = panel < matrix.dense_panels;
        const auto of_dense = is_careful ? multiply_panel<dense_rows, true> : multiply_panel<dense_rows, false>;
        const auto of_sparse = is_careful ? multiply_panel<sparse_rows, true> : multiply_panel<sparse_rows, false>;
        const size steps = matrix.lengths[panel], rows = is_dense ? dense_rows : sparse_rows;
        // All vectors take a panel while that is in the cache.
        for (size index = 0; index < count; ++index) {
            double* into = results + index * all_rows;
            (is_dense ? of_dense : of_sparse)(matrix.weights, matrix.columns, steps, vectors[index], into);
        }
        matrix.weights += steps * rows;
        matrix.columns += is_dense ? steps : steps * rows;
        results += rows;
    }
}

}  // namespace nmlcc
