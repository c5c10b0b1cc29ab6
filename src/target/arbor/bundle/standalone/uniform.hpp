// The seeds of random streams, as `uniform` in nmlcc_driver/recipe.py gives them.
#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <string>

namespace nmlcc {

// Returns the first 32 bits after the point of each of the first N primes to this power. These are the constants of
// SHA-256 (FIPS 180-4).
template <std::size_t N>
std::array<std::uint32_t, N> root_fractions(double power) {
    std::array<std::uint32_t, N> fractions;
    for (unsigned count = 0, number = 2; count < N; ++number) {
        unsigned divisor = 2;
        while (number % divisor) ++divisor;
        if (divisor == number) fractions[count++] = std::ldexp(std::fmod(std::pow(number, power), 1.0), 32);
    }
    return fractions;
}

// Returns a number between 0 and 1, made from the first 53 bits of the key's SHA-256.
inline double uniform(std::string key) {
    using std::rotr;
    static const auto initial = root_fractions<8>(1.0 / 2);
    static const auto constants = root_fractions<64>(1.0 / 3);
    const std::uint64_t bits = 8 * key.size();
    key += '\x80';
    key.resize((key.size() + 8 + 63) / 64 * 64 - 8);
    for (int shift = 56; shift >= 0; shift -= 8) key += static_cast<char>(bits >> shift);

    auto hash = initial;
    for (std::size_t block = 0; block < key.size(); block += 64) {
        std::array<std::uint32_t, 64> words{};
        for (int i = 0; i < 64; ++i) words[i / 4] = words[i / 4] << 8 | static_cast<unsigned char>(key[block + i]);
        for (int i = 16; i < 64; ++i) {
            auto far = words[i - 15], near = words[i - 2];
            words[i] = words[i - 16] + (rotr(far, 7) ^ rotr(far, 18) ^ far >> 3) + words[i - 7] +
                       (rotr(near, 17) ^ rotr(near, 19) ^ near >> 10);
        }
        auto state = hash;
        for (int i = 0; i < 64; ++i) {
            auto [a, b, c, d, e, f, g, h] = state;
            auto first = h + (rotr(e, 6) ^ rotr(e, 11) ^ rotr(e, 25)) + ((e & f) ^ (~e & g)) + constants[i] + words[i];
            auto second = (rotr(a, 2) ^ rotr(a, 13) ^ rotr(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
            state = {first + second, a, b, c, d + first, e, f, g};
        }
        for (int i = 0; i < 8; ++i) hash[i] += state[i];
    }
    return std::ldexp(std::uint64_t{hash[0]} << 21 | hash[1] >> 11, -53);
}

}  // namespace nmlcc
