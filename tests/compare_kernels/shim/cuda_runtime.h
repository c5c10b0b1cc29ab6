// Stands in for CUDA's runtime, so that a plain C++ compiler can build a kernel and run its threads one after another.
// As on a GPU, the host crashes if it touches device memory, and new memory is not zero.
#pragma once

#include <sys/mman.h>

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <map>
#include <utility>

#define __host__
#define __device__
#define __global__

enum cudaError_t { cudaSuccess, cudaErrorInvalidValue, cudaErrorMemoryAllocation, cudaErrorIllegalAddress };
enum cudaMemcpyKind { cudaMemcpyHostToDevice, cudaMemcpyDeviceToHost };
using cudaStream_t = struct CUstream_st*;

struct dim3 {
    unsigned x;
    dim3(unsigned x = 1) : x(x) {}
};
inline dim3 blockDim, blockIdx, threadIdx;

struct cudaDeviceProp {
    char name[256] = "the shim, on one thread of the processor";
};

namespace shim {

// Memory that is filled with this reads as NaN.
constexpr char filler = -1;
// The bytes after each allocation that must stay as they are. A whole block of surplus threads would fit in them.
constexpr std::size_t margin = 8192;
constexpr std::size_t capacity = std::size_t(1) << 30;
inline char* const memory = static_cast<char*>(mmap(nullptr, capacity, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
inline std::size_t used = 0;
inline std::map<char*, std::size_t> sizes;

// Device memory can be reached while one of these lives.
struct OnDevice {
    OnDevice() { mprotect(memory, used, PROT_READ | PROT_WRITE); }
    ~OnDevice() { mprotect(memory, used, PROT_NONE); }
};

template <class... Arguments, std::size_t... index>
void call(void (*kernel)(Arguments...), void** addresses, std::index_sequence<index...>) {
    kernel(*static_cast<Arguments*>(addresses[index])...);
}

}  // namespace shim

inline const char* cudaGetErrorString(cudaError_t status) {
    const char* texts[] = {"no error", "invalid argument", "out of memory", "a write beyond the end of a column"};
    return texts[status];
}

inline cudaError_t cudaGetDeviceProperties(cudaDeviceProp*, int) { return cudaSuccess; }
inline cudaError_t cudaDeviceSynchronize() { return cudaSuccess; }

template <class Entry>
cudaError_t cudaMalloc(Entry** pointer, std::size_t size) {
    const std::size_t whole = (size + 255)/256*256 + shim::margin;
    if (whole > shim::capacity - shim::used) return cudaErrorMemoryAllocation;
    char* const first = shim::memory + std::exchange(shim::used, shim::used + whole);
    const shim::OnDevice access;
    std::memset(first, shim::filler, whole);
    shim::sizes[first] = size;
    *pointer = reinterpret_cast<Entry*>(first);
    return cudaSuccess;
}

inline cudaError_t cudaFree(void* pointer) {
    if (!pointer) return cudaSuccess;
    const auto allocation = shim::sizes.extract(static_cast<char*>(pointer));
    if (!allocation) return cudaErrorInvalidValue;
    const char* const end = allocation.key() + allocation.mapped();
    const shim::OnDevice access;
    return std::count(end, end + shim::margin, shim::filler) == shim::margin ? cudaSuccess : cudaErrorIllegalAddress;
}

inline cudaError_t cudaMemcpy(void* to, const void* from, std::size_t size, cudaMemcpyKind kind) {
    const void* const on_device = kind == cudaMemcpyHostToDevice ? to : from;
    const auto allocation = shim::sizes.find(static_cast<char*>(const_cast<void*>(on_device)));
    if (allocation == shim::sizes.end() || allocation->second < size) return cudaErrorInvalidValue;
    const shim::OnDevice access;
    std::memcpy(to, from, size);
    return cudaSuccess;
}

template <class... Arguments>
cudaError_t cudaLaunchKernel(void (*kernel)(Arguments...), dim3 blocks, dim3 threads, void** addresses, std::size_t,
                             cudaStream_t) {
    if (blocks.x == 0 || threads.x == 0 || threads.x > 1024) return cudaErrorInvalidValue;
    const shim::OnDevice access;
    blockDim = threads;
    for (blockIdx.x = 0; blockIdx.x < blocks.x; ++blockIdx.x) {
        for (threadIdx.x = 0; threadIdx.x < threads.x; ++threadIdx.x) {
            shim::call(kernel, addresses, std::index_sequence_for<Arguments...>());
        }
    }
    return cudaSuccess;
}
