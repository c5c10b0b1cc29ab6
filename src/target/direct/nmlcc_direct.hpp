// What a program of the direct engine needs of that engine. `run/direct/structures.rs` has the same structures.
#pragma once

#include "nmlcc_math.hpp"

#define NMLCC_EXPORT extern "C" __attribute__((visibility("default")))
#define NMLCC_UNROLLED _Pragma("GCC unroll 8")

namespace nmlcc {

typedef decltype(sizeof 0) size;

// A table of instances, which has its columns one after another. Each is padded to whole vectors.
struct Frame {
    double* values;
    size stride;
    const double* uniforms;
    // For attachments: the table of their cells, and each one's place there.
    double* cells;
    size stride_of_cells;
    const unsigned* cell_of;
    // For the pairs of a projection: the table of its senders, and the place of each one's sender there.
    const double* senders;
    size stride_of_senders;
    const unsigned* sender_of;
    double time, summed_time;
};

// Some events for one table. The strides are in bytes. With a stride of 0, all events have one weight.
struct Events {
    const char* targets;
    size stride_of_targets;
    const char* weights;
    size stride_of_weights;
    size count;
    unsigned last_slot;

    // Returns the slot that an event goes to. No event can reach beyond its table.
    size target(size event) const {
        const unsigned slot = *(const unsigned*)(targets + event * stride_of_targets);
        return slot < last_slot ? slot : last_slot;
    }

    double weight(size event) const { return *(const double*)(weights + event * stride_of_weights); }

    // Returns whether the events may go to most slots of some stretch, as those of a dense connection do.
    bool is_dense() const {
        const bool is_in_columns = stride_of_targets == sizeof(unsigned) && stride_of_weights <= sizeof(double);
        return count >= width && is_in_columns && target(count - 1) - target(0) < count + count / 4;
    }

    // Runs take so little time that their events must be fetched so many ahead.
    static constexpr size lead = 320;

    void fetch(size event) const {
        __builtin_prefetch((const void*)((size)targets + event * stride_of_targets));
        __builtin_prefetch((const void*)((size)weights + event * stride_of_weights));
    }

    // Returns whether a vector's worth of dense events, from one on, go to consecutive slots of the table.
    bool has_run_at(size event) const {
        if (event + width > count) return false;
        const unsigned* slots = (const unsigned*)targets + event;
        size misfit = 0;
        NMLCC_UNROLLED for (size lane = 1; lane < width; ++lane) misfit |= (slots[0] + lane) ^ slots[lane];
        return misfit == 0 && slots[width - 1] <= last_slot;
    }

    real weights_from(size event) const {
        return stride_of_weights ? *(const unaligned*)(weights + event * sizeof(double)) : all(weight(0));
    }
};

// `run/direct/structures.rs` asserts the same of its structures, and `library.rs` checks `nmlcc_layout` in each file.
static_assert(sizeof(Frame) == 9 * sizeof(size) + 2 * sizeof(double), "Frame has nine words and two times");
static_assert(__builtin_offsetof(Frame, time) == 9 * sizeof(size), "the times of Frame follow its nine words");
static_assert(sizeof(Events) == 6 * sizeof(size), "Events has six words");
static_assert(__builtin_offsetof(Events, last_slot) == 5 * sizeof(size), "last_slot is the last word of Events");
static_assert(sizeof(unsigned) == 4, "a slot has 32 bits");

// The size of each of the two structures, followed by the offsets of its fields.
constexpr size layout[] = {
    sizeof(Frame),
    __builtin_offsetof(Frame, values),
    __builtin_offsetof(Frame, stride),
    __builtin_offsetof(Frame, uniforms),
    __builtin_offsetof(Frame, cells),
    __builtin_offsetof(Frame, stride_of_cells),
    __builtin_offsetof(Frame, cell_of),
    __builtin_offsetof(Frame, senders),
    __builtin_offsetof(Frame, stride_of_senders),
    __builtin_offsetof(Frame, sender_of),
    __builtin_offsetof(Frame, time),
    __builtin_offsetof(Frame, summed_time),
    sizeof(Events),
    __builtin_offsetof(Events, targets),
    __builtin_offsetof(Events, stride_of_targets),
    __builtin_offsetof(Events, weights),
    __builtin_offsetof(Events, stride_of_weights),
    __builtin_offsetof(Events, count),
    __builtin_offsetof(Events, last_slot),
};

// Returns a variable of the sender of an instance.
NMLCC_INLINE double in_sender(const Frame& frame, size column, size instance) {
    return frame.senders[column * frame.stride_of_senders + frame.sender_of[instance]];
}

// A vector's worth of instances.
struct Lanes {
    const Frame frame;
    size first;

    size row(size block) const { return (first - block) / width; }
    real load(size column) const { return *(const unaligned*)(frame.values + column * frame.stride + first); }
    void store(size column, real value) const { *(unaligned*)(frame.values + column * frame.stride + first) = value; }

    double& in_cell(size column, int lane) const {
        return frame.cells[column * frame.stride_of_cells + frame.cell_of[first + lane]];
    }

    // Instances lie in the order of their cells.
    bool is_on_one_cell() const { return frame.cell_of[first] == frame.cell_of[first + width - 1]; }

    real load_from_cell(size column) const {
        if (is_on_one_cell()) return all(in_cell(column, 0));
        real values = {};
        NMLCC_UNROLLED for (int lane = 0; lane < width; ++lane) values[lane] = in_cell(column, lane);
        return values;
    }

    real load_from_sender(size column) const {
        real values = {};
        NMLCC_UNROLLED for (int lane = 0; lane < width; ++lane) values[lane] = in_sender(frame, column, first + lane);
        return values;
    }

    // Adds one lane after another, so that a sum does not depend on how its parts fall into vectors.
    void add_to_cell(size column, real value) const {
        if (is_on_one_cell()) {
            double sum = in_cell(column, 0);
            NMLCC_UNROLLED for (int lane = 0; lane < width; ++lane) sum += value[lane];
            in_cell(column, 0) = sum;
            return;
        }
        NMLCC_UNROLLED for (int lane = 0; lane < width; ++lane) in_cell(column, lane) += value[lane];
    }

    void multiply_in_cell(size column, real value) const {
        for (int lane = 0; lane < width; ++lane) in_cell(column, lane) *= value[lane];
    }
};

// The one instance that an event goes to.
struct OneLane {
    const Frame& frame;
    const size instance;
    const real weight;
    static constexpr size count = 1;

    OneLane(const Frame& frame, const Events& events, size event):
        frame(frame), instance(events.target(event)), weight(all(events.weight(event))) {}

    real load(size column) const { return all(frame.values[column * frame.stride + instance]); }
    void store(size column, real value) const { frame.values[column * frame.stride + instance] = value[0]; }
    double& in_cell(size column) const { return frame.cells[column * frame.stride_of_cells + frame.cell_of[instance]]; }
    real load_from_cell(size column) const { return all(in_cell(column)); }
    real load_from_sender(size column) const { return all(in_sender(frame, column, instance)); }
    void add_to_cell(size column, real value) const { in_cell(column) += value[0]; }
};

// The instances of the next few events. It ends before one would come twice, and its spare lanes repeat the first.
struct SomeLanes {
    const Frame& frame;
    size instances[width], count = 1;
    real weight;

    SomeLanes(const Frame& frame, const Events& events, size event): frame(frame) {
        instances[0] = events.target(event);
        weight = all(events.weight(event));
        NMLCC_UNROLLED for (size lane = 1; lane < width; ++lane) {
            bool is_taken = count == lane && event + lane < events.count;
            const size instance = is_taken ? events.target(event + lane) : instances[0];
            NMLCC_UNROLLED for (size other = 0; other < lane; ++other) is_taken &= instances[other] != instance;
            instances[lane] = is_taken ? instance : instances[0];
            weight[lane] = events.weight(is_taken ? event + lane : event);
            count += is_taken;
        }
    }

    double& in_table(size column, size lane) const { return frame.values[column * frame.stride + instances[lane]]; }
    double& in_cell(size column, size lane) const {
        return frame.cells[column * frame.stride_of_cells + frame.cell_of[instances[lane]]];
    }

    real load(size column) const {
        real values = {};
        NMLCC_UNROLLED for (size lane = 0; lane < width; ++lane) values[lane] = in_table(column, lane);
        return values;
    }

    void store(size column, real value) const {
        NMLCC_UNROLLED for (size lane = 0; lane < width; ++lane) in_table(column, lane) = value[lane];
    }

    real load_from_cell(size column) const {
        real values = {};
        NMLCC_UNROLLED for (size lane = 0; lane < width; ++lane) values[lane] = in_cell(column, lane);
        return values;
    }

    real load_from_sender(size column) const {
        real values = {};
        NMLCC_UNROLLED for (size lane = 0; lane < width; ++lane) values[lane] = in_sender(frame, column, instances[lane]);
        return values;
    }

    void add_to_cell(size column, real value) const {
        for (size lane = 0; lane < count; ++lane) in_cell(column, lane) += value[lane];
    }
};

// Returns the number at each lane's place in a table whose last place is `last`. No place reaches beyond the table.
NMLCC_INLINE real lookup(const double* table, double last, real place) {
    // Where each cell has a signal of its own, neighbours mostly read numbers that follow each other.
    real lanes = {};
    NMLCC_UNROLLED for (int lane = 0; lane < width; ++lane) lanes[lane] = lane;
    if (place[0] >= 0.0 && place[0] <= last - (width - 1)) {
        const int first = (int)place[0];
        if (!any(place != (double)first + lanes)) return *(const unaligned*)(table + first);
    }
    place = select(place > 0.0, select(place < last, place, all(last)), real{});
    real numbers = {};
    NMLCC_UNROLLED for (int lane = 0; lane < width; ++lane) numbers[lane] = table[(int)place[lane]];
    return numbers;
}

// While it lives, results below 1e-308 become 0. A conductance that decays for long would get stuck there, where some
// processors take a hundred times as long.
class FlushToZero {
#if defined(__SSE2__)
    const unsigned before_ = __builtin_ia32_stmxcsr();

public:
    FlushToZero() { __builtin_ia32_ldmxcsr(before_ | 0x8000); }
    ~FlushToZero() { __builtin_ia32_ldmxcsr(before_); }
#endif
};

}  // namespace nmlcc

NMLCC_EXPORT nmlcc::size nmlcc_width() { return nmlcc::width; }

// Returns one number of `nmlcc::layout`, or 0 beyond its end.
NMLCC_EXPORT nmlcc::size nmlcc_layout(nmlcc::size index) {
    return index < sizeof nmlcc::layout / sizeof(nmlcc::size) ? nmlcc::layout[index] : 0;
}
