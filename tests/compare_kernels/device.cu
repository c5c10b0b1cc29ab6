// Prints the name of the first GPU, or fails with CUDA's reason why there is none.
#include <cuda_runtime.h>

#include <cstdio>

int main() {
    cudaDeviceProp device;
    const cudaError_t status = cudaGetDeviceProperties(&device, 0);
    std::puts(status == cudaSuccess ? device.name : cudaGetErrorString(status));
    return status != cudaSuccess;
}
