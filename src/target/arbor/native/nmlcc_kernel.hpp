// What every nmlcc kernel needs of Arbor's mechanism ABI: loops over its arrays, and the tables that describe it.
#pragma once

#include <arbor/mechanism_abi.h>

#include "nmlcc_math.hpp"

namespace nmlcc {

// Where a mechanism's instances are in one of Arbor's arrays.
struct Places {
    // `index` has the position in the array of each instance.
    Places(const arb_index_type* index): index(index) {}

    // Notes whether `count` instances of a density lie on one run of compartments. They most often do, and their
    // vectors then need not look at their indices.
    static Places of_density(const arb_index_type* index, unsigned long count) {
        Places places(index);
        if (count >= width && index[count - 1] - index[0] == long(count - 1)) {
            places.offset = index[0], places.end_of_run = count - width + 1;
        }
        return places;
    }

    const arb_index_type* index;
    // A vector that starts before `end_of_run` lies in the array, `offset` further on.
    unsigned long offset = 0, end_of_run = 0;
};

// A vector's worth of a mechanism's instances. Arbor pads its own arrays to whole vectors, and repeats the last index.
template <arb_mechanism_kind kind>
class Lanes {
public:
    Lanes(unsigned long first, unsigned long end): first_(first), end_(end) {}
    explicit operator bool() const { return first_ < end_; }
    void operator++() { first_ += width, ++row_; }
    unsigned long row() const { return row_; }

    // These two read and write an array that has a value for each instance.
    real load(const double* values) const { return *(const unaligned*)(values + first_); }
    void store(double* values, real value) const { *(unaligned*)(values + first_) = value; }

    // Reads the instances' values from an array that mechanisms share, such as the voltages of the compartments.
    real gather(const double* shared, Places places) const {
        if (is_in_run(places)) return load(shared + places.offset);
        const arb_index_type* index = places.index;
        return is_contiguous(index) ? (real) * (const unaligned*)(shared + index[first_]) : gather_any(shared, index);
    }

    // Does the same for indices in any order.
    real gather_any(const double* shared, const arb_index_type* index) const {
        const arb_index_type* at = index + first_;
#if defined(__AVX512F__)
        return real{shared[at[0]], shared[at[1]], shared[at[2]], shared[at[3]],
                    shared[at[4]], shared[at[5]], shared[at[6]], shared[at[7]]};
#elif defined(__AVX__)
        return real{shared[at[0]], shared[at[1]], shared[at[2]], shared[at[3]]};
#else
        return real{shared[at[0]], shared[at[1]]};
#endif
    }

    // Adds each instance's value to its place in a shared array.
    void add(double* shared, Places places, real value) const {
        const arb_index_type* index = places.index;
        // The compiler must not fuse the sum with a product on some paths only: packing would then change the last bit.
#if defined(__x86_64__)
        asm("" : "+v"(value));
#elif defined(__aarch64__)
        asm("" : "+w"(value));
#endif
        if (is_in_run(places)) {
            store(shared + places.offset, load(shared + places.offset) + value);
        } else if (is_contiguous(index)) {
            *(unaligned*)(shared + index[first_]) += value;
        } else {
            for (unsigned long lane = 0; lane < in_use(); ++lane) shared[index[first_ + lane]] += value[lane];
        }
    }

    // Writes each instance's value to its place in a shared array.
    void set(double* shared, Places places, real value) const {
        const arb_index_type* index = places.index;
        if (is_contiguous(index)) {
            *(unaligned*)(shared + index[first_]) = value;
        } else {
            for (unsigned long lane = 0; lane < in_use(); ++lane) shared[index[first_ + lane]] = value[lane];
        }
    }

private:
    // Whether this vector lies wholly in the run that `Places::of_density` has found.
    bool is_in_run(Places places) const { return __builtin_expect(first_ < places.end_of_run, true); }
    // The number of lanes that hold an instance, and no padding.
    unsigned long in_use() const { return end_ - first_ < width ? end_ - first_ : width; }

    // Whether the vector is full and its indices count up by one. The indices of a painted mechanism rise strictly, so
    // its ends tell that. A compartment may hold several instances of the other kinds.
    bool is_contiguous(const arb_index_type* index) const {
        const arb_index_type* at = index + first_;
        bool is_run = at[width - 1] - at[0] == width - 1 && first_ + width <= end_;
        if (kind == arb_mechanism_kind_point || kind == arb_mechanism_kind_gap_junction) {
            for (int lane = 1; is_run && lane < width - 1; ++lane) is_run = at[lane] == at[0] + lane;
        }
        return is_run;
    }

    unsigned long first_, end_, row_ = 0;
};

// Some rows of lanes, whose exponentials and logarithms are computed together.
template <arb_mechanism_kind kind, unsigned most_rows>
class Block {
public:
    explicit Block(unsigned long size): size_(size) {}
    explicit operator bool() const { return first_ < size_; }
    void operator++() { first_ += most_rows * width; }

    Lanes<kind> lanes() const { return {first_, end()}; }
    unsigned long rows() const { return (end() - first_ + width - 1) / width; }

private:
    unsigned long end() const { return size_ - first_ < most_rows * width ? size_ : first_ + most_rows * width; }

    unsigned long first_ = 0, size_;
};

// The one instance that an event goes to.
struct OneLane {
    arb_size_type instance;

    real load(const double* values) const { return all(values[instance]); }
    void store(double* values, real value) const { values[instance] = value[0]; }
    real gather(const double* shared, Places places) const { return all(shared[places.index[instance]]); }
};

// Describes a state or a parameter to Arbor, with no bounds on its value.
constexpr arb_field_info field(const char* name, const char* unit = "", double value = 0.0) {
    return {name, unit, value, -__builtin_inf(), __builtin_inf()};
}

enum IonUse { writes_inner = 1, writes_outer = 2, reads_inner = 4, reads_outer = 8, reads_reversal = 16 };

// Describes what a mechanism does with an ion. `uses` combines flags of `IonUse`.
constexpr arb_ion_info ion(const char* name, int uses) {
    arb_ion_info info{};
    info.name = name;
    info.write_int_concentration = uses & writes_inner;
    info.write_ext_concentration = uses & writes_outer;
    info.read_int_concentration = uses & reads_inner;
    info.read_ext_concentration = uses & reads_outer;
    info.read_rev_potential = uses & reads_reversal;
    return info;
}

// Describes a mechanism to Arbor. Each table ends in an empty entry, which is not counted.
template <unsigned S, unsigned P, unsigned I>
arb_mechanism_type describe(const char* name, arb_mechanism_kind kind, arb_field_info (&states)[S],
                            arb_field_info (&parameters)[P], arb_ion_info (&ions)[I]) {
    return {ARB_MECH_ABI_VERSION, "nmlcc", name, kind, false, false, nullptr, 0,
            states, S - 1, parameters, P - 1, ions, I - 1, nullptr, 0};
}

}  // namespace nmlcc

// Defines `get_catalogue`, by which Arbor loads the library as a catalogue of one mechanism for the CPU.
#define NMLCC_CATALOGUE(type, init, compute_currents, apply_events, advance_state, write_ions)                      \
    static void post_event(arb_mechanism_ppack*) {}                                                                 \
    static arb_mechanism_interface cpu = {arb_backend_kind_cpu, 1, sizeof(nmlcc::real), init, compute_currents,     \
                                          apply_events, advance_state, write_ions, post_event};                     \
    static arb_mechanism_interface* on_cpu() { return &cpu; }                                                       \
    static arb_mechanism_interface* on_gpu() { return nullptr; }                                                    \
    static arb_mechanism mechanism = {type, on_cpu, on_gpu};                                                        \
    extern "C" __attribute__((visibility("default"))) const void* get_catalogue(int* count) {                       \
        *count = 1;                                                                                                 \
        return &mechanism;                                                                                          \
    }
