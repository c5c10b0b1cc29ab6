// Compares the kernels' vector functions with libm, over seeded random bit patterns and the edge cases.
#include <cmath>
#include <cstdio>
#include <cstring>
#include <random>
#include <vector>

#include "nmlcc_math.hpp"

template <typename Ours, typename Theirs>
bool agrees(const char* name, const std::vector<double>& inputs, double ulps, Ours ours, Theirs theirs) {
    for (std::size_t first = 0; first + nmlcc::width <= inputs.size(); first += nmlcc::width) {
        nmlcc::real x;
        std::memcpy(&x, &inputs[first], sizeof x);
        const nmlcc::real y = ours(x);
        for (int lane = 0; lane < nmlcc::width; ++lane) {
            const double expected = theirs(static_cast<long double>(x[lane]));
            // The kernels flush what is nearly subnormal.
            const bool is_close = std::isfinite(expected) && std::fabs(y[lane] - expected) <= ulps * 0x1p-52 * std::fabs(expected) + 5e-308;
            if (!is_close && y[lane] != expected && !(std::isnan(expected) && std::isnan(y[lane]))) {
                std::printf("%s(%a) is %a, not %a\n", name, x[lane], y[lane], expected);
                return false;
            }
        }
    }
    return true;
}

int main() {
    std::vector<double> inputs = {0.0, -0.0, 1.0, -1.0, INFINITY, -INFINITY, NAN, 5e-324, 709.78, 709.79, -708.0, -745.2, 0x1p-1022, 1.7e308,
                                  1023.999, 1024.0, -1021.0, -1075.0};
    std::mt19937_64 generator(1);
    for (int count = 0; count < 200000; ++count) {
        const auto pattern = generator();
        double any;
        std::memcpy(&any, &pattern, sizeof any);
        inputs.push_back(any);
        for (double range: {2e6, 1e-9, 2.0, 1100.0}) inputs.push_back(std::uniform_real_distribution<>(-range, range)(generator));
        inputs.push_back(1.0 + inputs[inputs.size() - 3]);
        inputs.push_back(3 * count * M_PI_2);
    }
#define AGREES(function, ulps, reference) \
    agrees(#function, inputs, ulps, [](nmlcc::real x) { return nmlcc::function(x); }, [](long double x) { return reference; })
    return !(AGREES(exp, 2, std::exp(x)) && AGREES(expm1, 3, std::expm1(x)) && AGREES(log, 2, std::log(x)) &&
             AGREES(tanh, 4, std::tanh(x)) && AGREES(exp2, 2, std::exp2(x)) && AGREES(sin, 2, std::sin(x)) &&
             AGREES(cos, 2, std::cos(x)));
}
