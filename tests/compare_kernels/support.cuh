// What the programs of `programs.py` share. That file defines the constants of the trial before it includes this one.
#pragma once

#include <cuda_runtime.h>

#include <chrono>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <vector>

using Column = std::vector<double>;

inline void check(cudaError_t status) {
    if (status == cudaSuccess) return;
    std::fprintf(stderr, "CUDA says: %s\n", cudaGetErrorString(status));
    std::exit(1);
}

// Reads a value for each instance from the standard input, and repeats them until there are n.
inline Column read_column(std::size_t n = instances) {
    Column column(n);
    if (std::fread(column.data(), sizeof(double), instances, stdin) != instances) std::abort();
    for (std::size_t k = instances; k < n; ++k) column[k] = column[k - instances];
    return column;
}

inline void write_value(double value) { std::fwrite(&value, sizeof value, 1, stdout); }

// Writes the values that the compared instances have in a column on the device.
template <class Entry>
void write_column(const Entry* column) {
    Entry values[instances];
    check(cudaMemcpy(values, column, sizeof values, cudaMemcpyDeviceToHost));
    for (const std::size_t k : compared) write_value(values[k]);
}

// Columns on the device, which last as long as this does.
struct Device {
    std::vector<void*> columns;

    template <class Entry>
    Entry* copy(const std::vector<Entry>& values) {
        Entry* column = nullptr;
        check(cudaMalloc(&column, values.size()*sizeof(Entry)));
        check(cudaMemcpy(column, values.data(), values.size()*sizeof(Entry), cudaMemcpyHostToDevice));
        columns.push_back(column);
        return column;
    }

    double* grown(const double* column) {
        Column values(instances);
        check(cudaMemcpy(values.data(), column, instances*sizeof(double), cudaMemcpyDeviceToHost));
        for (double& value : values) value *= growth;
        return copy(values);
    }

    double* arrivals(int step) {
        Column values(instances);
        for (std::size_t k = 0; k < instances; ++k) values[k] = (k + step) % period == 0;
        return copy(values);
    }

    ~Device() {
        for (void* column : columns) check(cudaFree(column));
    }
};

// Writes the seconds that the device takes for some work, as the least of three tries.
template <class Work>
void write_time(Work work) {
    std::chrono::duration<double> least = std::chrono::hours(1);
    for (int attempt = 0; attempt < 3; ++attempt) {
        check(cudaDeviceSynchronize());
        const auto before = std::chrono::steady_clock::now();
        work();
        check(cudaDeviceSynchronize());
        const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - before;
        if (taken < least) least = taken;
    }
    write_value(least.count());
}
