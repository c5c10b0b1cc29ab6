// Vector arithmetic for nmlcc's kernels, on the vector extensions of GCC and Clang.
// It assumes no instruction set, and includes nothing, since standard headers take longer to compile than a kernel.
#pragma once

#define NMLCC_INLINE static inline __attribute__((always_inline))

namespace nmlcc {

// How many doubles a vector holds. Each is the lane of one instance.
#if defined(__AVX512F__)
constexpr int width = 8;
#elif defined(__AVX__)
constexpr int width = 4;
#else
constexpr int width = 2;
#endif

typedef double real __attribute__((vector_size(8 * width)));
typedef double unaligned __attribute__((vector_size(8 * width), aligned(8)));
typedef unsigned long long bits __attribute__((vector_size(8 * width)));
typedef decltype(real{} < real{}) mask;

// Returns a vector with the same value in every lane.
NMLCC_INLINE real all(double value) { return value - real{}; }

// Runs a piece of a long kernel as a function of its own. The compiler is quicker with many short functions than with
// one long one.
template <typename Piece>
__attribute__((noinline)) void apart(Piece piece) {
    piece();
}

NMLCC_INLINE real select(mask holds, real then, real otherwise) { return holds ? then : otherwise; }

// Whether the condition holds in any lane.
NMLCC_INLINE bool any(mask holds) {
#if defined(__AVX512DQ__)
    typedef long long whole __attribute__((vector_size(64)));
    return __builtin_ia32_cvtq2mask512((whole)holds) != 0;
#elif defined(__AVX__) && !defined(__AVX512F__)
    return __builtin_ia32_movmskpd256((real)holds) != 0;
#else
    bool holds_somewhere = false;
    for (int lane = 0; lane < width; ++lane) holds_somewhere |= holds[lane] != 0;
    return holds_somewhere;
#endif
}

// Does what `select` does, but skips the work for `then` where it can cheaply tell that no lane needs it.
NMLCC_INLINE real seldom(mask holds, real then, real otherwise) {
#if defined(__AVX__) && !defined(__AVX512F__)
    if (__builtin_expect(!__builtin_ia32_movmskpd256((real)holds), true)) return otherwise;
#endif
    return select(holds, then, otherwise);
}

// Limits each lane to the range from `low` to `high`. NaN passes through.
NMLCC_INLINE real clamp(real x, double low, double high) {
#if defined(__AVX__) && !defined(__AVX512F__)
    return __builtin_ia32_minpd256(all(high), __builtin_ia32_maxpd256(all(low), x));
#else
    x = select(x < low, all(low), x);
    return select(x > high, all(high), x);
#endif
}

NMLCC_INLINE real fabs(real x) { return (real)((bits)x & ~(1ull << 63)); }

namespace detail {
// Added to a number below 2^51, this leaves the nearest whole number in the sum's low bits.
constexpr double rounder = 0x1.8p52;
// These add up to ln(2). The first has so few bits that its multiples are exact.
constexpr double ln2_high = 0x1.62e42feep-1, ln2_low = 0x1.a39ef35793c76p-33;

// The parts of exp(x) = 2*half_scale*(1 + fraction). The scale is halved, since 2^1024 is no double.
struct Exponential {
    real half_scale, fraction;
};

NMLCC_INLINE Exponential exponential(real x) {
    // Past these the result is 0 or infinite.
    x = clamp(x, -708.4, 710.0);
    const real shifted = x * 0x1.71547652b82fep0 + (rounder + 1022.0);
    const real k = shifted - (rounder + 1022.0);
    const real r = x - k * ln2_high - k * ln2_low, r2 = r * r, r4 = r2 * r2;
    // The Chebyshev fit of (exp(r) - 1 - r)/r^2 for |r| < ln(2)/2, in an order with short dependency chains.
    const real low = (0.5000000000000001 + 0.16666666666666669 * r) + (0.04166666666662413 + 0.008333333333330062 * r) * r2;
    const real middle = (0.0013888888917213717 + 0.00019841269863053618 * r) + (2.4801521295954376e-05 + 2.7557268459997064e-06 * r) * r2;
    const real high = 2.7620088445409746e-07 + 2.510038549551032e-08 * r;
    return {(real)((bits)shifted << 52), r + r2 * (low + r4 * (middle + r4 * high))};
}
}  // namespace detail

// Rounds a number below 2^51 to the nearest whole one, ties to even.
NMLCC_INLINE real round(real x) { return x + detail::rounder - detail::rounder; }

// Returns e^x. Results below 4e-308 are 0.
NMLCC_INLINE real exp(real x) {
    const auto e = detail::exponential(x);
    return e.half_scale * (2.0 * e.fraction + 2.0);
}

NMLCC_INLINE real expm1(real x) {
    const auto e = detail::exponential(x);
    return 2.0 * (e.half_scale * e.fraction + (e.half_scale - 0.5));
}

// Returns 2^x. Results below 4e-308 are 0.
NMLCC_INLINE real exp2(real x) {
    x = clamp(x, -1022.0, 1024.25);
    const real shifted = x + (detail::rounder + 1022.0);
    const real r = x - (shifted - (detail::rounder + 1022.0));
    // The Chebyshev fit of 2*(2^r - 1)/r for |r| < 1/2. In a batch, few operations count for more than short chains.
    real fit = 1.4145171898538447e-08 + 8.909921196373037e-10 * r;
    fit = 3.050546765967224e-05 + r * (2.643088517584338e-06 + r * (2.0356124891691547e-07 + r * fit));
    fit = 0.019236258215213776 + r * (0.002666711629283387 + r * (0.000308070608834721 + r * fit));
    fit = 1.3862943611198906 + r * (0.48045301391820194 + r * (0.1110082173296432 + r * fit));
    return (real)((bits)shifted << 52) * (2.0 + r * fit);
}

NMLCC_INLINE real log(real x) {
    const mask is_tiny = x < 0x1p-1022;
    // x = 2^k*m, with m between sqrt(1/2) and sqrt(2).
    const bits pattern = (bits)select(is_tiny, x * 0x1p54, x) + (0x3ff0000000000000ull - 0x3fe6a09e667f3bcdull);
    const real k = (real)((pattern >> 52) | 0x4330000000000000ull) - select(is_tiny, all(0x1p52 + 1077), all(0x1p52 + 1023));
    const real f = (real)((pattern & 0x000fffffffffffffull) + 0x3fe6a09e667f3bcdull) - 1.0;
    // log(m) = 2*atanh(s), whose series in z is below.
    const real s = f / (2.0 + f), z = s * s, z2 = z * z, z4 = z2 * z2;
    const real series = z * ((2.0 / 3 + 2.0 / 5 * z) + (2.0 / 7 + 2.0 / 9 * z) * z2 +
                             z4 * ((2.0 / 11 + 2.0 / 13 * z) + (2.0 / 15 + 2.0 / 17 * z) * z2 + z4 * (2.0 / 19 + 2.0 / 21 * z)));
    const real result = k * detail::ln2_high + (f - (s * (f - series) - k * detail::ln2_low));
    const real special = select(x == 0.0, all(-__builtin_inf()), select(x < 0.0, all(__builtin_nan("")), x));
    return select((x > 0.0) & (x < __builtin_inf()), result, special);
}

NMLCC_INLINE real tanh(real x) {
    const real e = expm1(2.0 * select(x > 20.0, all(20.0), x));
    return e / (e + 2.0);
}

// These two replace each of `count` vectors by its function. They are templates, so that a kernel compiles only those
// that it uses.
template <typename Real>
__attribute__((noinline)) static void exp2_all(Real* values, unsigned long count) {
    for (Real* x = values; x < values + count; ++x) *x = exp2(*x);
}

template <typename Real>
__attribute__((noinline)) static void log_all(Real* values, unsigned long count) {
    for (Real* x = values; x < values + count; ++x) *x = log(*x);
}

namespace detail {
// Returns the sine of `x` plus some quarter turns. A lane that is too large for the short reduction goes to libm.
template <int quarters>
static inline real sine(real x) {
    const real shifted = x * 0x1.45f306dc9c883p-1 + rounder, k = shifted - rounder;
    // These add up to pi/2. All but the last have so few bits that their multiples are exact.
    const real r = x - k * 0x1.921fb544p0 - k * 0x1.0b4611a6p-34 - k * 0x1.3198a2ep-69 - k * 0x1.b839a252049c1p-104;
    const real z = r * r, z2 = z * z, z4 = z2 * z2;
    // Taylor's series of (sin(r) - r)/r^3 and (cos(r) - 1)/r^2.
    const real odd = (-1.0 / 6 + 1.0 / 120 * z) + (-1.0 / 5040 + 1.0 / 362880 * z) * z2 +
                     z4 * ((-1.0 / 39916800 + 1.0 / 6227020800 * z) + (-1.0 / 1307674368000 + 1.0 / 355687428096000 * z) * z2);
    const real even = (-0.5 + 1.0 / 24 * z) + (-1.0 / 720 + 1.0 / 40320 * z) * z2 +
                      z4 * ((-1.0 / 3628800 + 1.0 / 479001600 * z) + (-1.0 / 87178291200 + 1.0 / 20922789888000 * z) * z2);
    const bits quadrant = (bits)shifted + quarters, is_cosine = -(quadrant & 1);
    const bits size = ((bits)(1.0 + z * even) & is_cosine) | ((bits)(r + r * z * odd) & ~is_cosine);
    real result = (real)(size ^ (quadrant & 2) << 62);
    const mask is_large = fabs(x) > 1e6;
    if (__builtin_expect(any(is_large), false)) {
        for (int lane = 0; lane < width; ++lane) {
            if (is_large[lane]) result[lane] = quarters ? __builtin_cos(x[lane]) : __builtin_sin(x[lane]);
        }
    }
    return result;
}
}  // namespace detail

NMLCC_INLINE real sin(real x) { return detail::sine<0>(x); }
NMLCC_INLINE real cos(real x) { return detail::sine<1>(x); }

// What is rare in a step goes lane by lane.
#define NMLCC_EACH_LANE(value)                                \
    for (int lane = 0; lane < width; ++lane) x[lane] = value; \
    return x;
static inline real pow(real x, real y) { NMLCC_EACH_LANE(__builtin_pow(x[lane], y[lane])) }

// This uses a vector instruction where there is one, since noise takes a root in every step.
static inline real sqrt(real x) {
#if defined(__AVX__)
    asm("vsqrtpd %0, %0" : "+v"(x));
    return x;
#else
    NMLCC_EACH_LANE(__builtin_sqrt(x[lane]))
#endif
}

// Returns the uniform number at a place of a stream of Philox4x32-10 (Salmon et al. 2011), with the key and counter
// that NEURON's `Random123` gives it.
static __attribute__((noinline, unused)) double philox(unsigned long long place, unsigned long long seed, unsigned name,
                                                       unsigned index) {
    unsigned words[4] = {unsigned(place / 4), unsigned(seed), name, index};
    // NEURON's seeds have 32 bits, and leave the key at 0.
    unsigned key[2] = {unsigned(seed >> 32), 0};
    for (int round = 0; round < 10; ++round, key[0] += 0x9E3779B9, key[1] += 0xBB67AE85) {
        const unsigned long long low = 0xD2511F53ull * words[0], high = 0xCD9E8D57ull * words[2];
        words[0] = unsigned(high >> 32) ^ words[1] ^ key[0];
        words[1] = unsigned(high);
        words[2] = unsigned(low >> 32) ^ words[3] ^ key[1];
        words[3] = unsigned(low);
    }
    return (words[place % 4] + 1.0) / 4294967297.0;
}

// Draws such a number for each lane. A lane whose place is below 0 needs none, and gets 0.5.
NMLCC_INLINE real philox(real place, real seed, real name, real index) {
    real numbers = all(0.5);
    if (__builtin_expect(any(place >= 0.0), false)) {
        for (int lane = 0; lane < width; ++lane) {
            if (place[lane] >= 0) numbers[lane] = philox(place[lane], seed[lane], name[lane], index[lane]);
        }
    }
    return numbers;
}

}  // namespace nmlcc
