"""The C++ that takes components through their trials. A program runs the function whose name is its first argument."""

from pathlib import Path

import numpy as np
from trial import COMPARED, DT, FIRST_DRAW_OF_OBSERVE, GROWTH, INSTANCES, LAST_STEPS, PERIOD, SEED, STEPS, Trial

TIMED_STEPS = 100
CONSTANTS = f"""
#include <cstddef>
#include <cstring>
constexpr std::size_t instances = {INSTANCES}, compared[] = {{{", ".join(map(str, COMPARED))}}};
constexpr int steps = {STEPS}, last_steps = {LAST_STEPS}, period = {PERIOD};
constexpr double dt = {DT}, growth = {GROWTH};
#include "support.cuh"
"""
# This takes the place of the C++ target's generator, and gives it the numbers that `Trial` has for NumPy.
REPLAY = f"""
#include <random>
#include "RANDOM"
inline Draws draws;
struct Replay {{
    std::uint64_t operator()() {{ return std::uint64_t(draws()*0x1p52) << 12; }}
}};
namespace std {{ using ::Replay; }}
#define mt19937_64 Replay
inline void begin_call() {{ ++draws.stream.calls; draws.next = 0; }}
inline void begin_observing() {{ draws.next = {FIRST_DRAW_OF_OBSERVE}u; }}
""".replace("RANDOM", str(Path(__file__).resolve().parents[2] / "src/target/kernel/random.cuh.txt"))


def standard_input(trial: Trial) -> bytes:
    return np.array([*trial.varied.values(), *trial.inputs.values()], dtype=float).tobytes()


def _each(names: object, statement: str) -> str:
    return " ".join(statement.replace("@", name) for name in names)


def _columns(trial: Trial) -> str:
    """Returns the statements that set up n instances on the device."""
    return f"""
    Device device;
    ParameterColumns p; {_each(trial.varied, "p.@ = device.copy(read_column(n));")}
    InputColumns inputs; {_each(trial.inputs, "inputs.@ = device.copy(read_column(n));")}
    StateColumns states; {f"states.seed_ = {SEED}u;" * trial.is_random}
    int* const spikes = device.copy(std::vector<int>(n, -1));
    check(allocate(n, states));
    check(start(n, states, p, inputs));"""


def _in_cuda(trial: Trial) -> str:
    after = _each(trial.states, "write_column(states.@);") + " write_column(spikes);"
    return f"""
    const std::size_t n = instances; {_columns(trial)}
    OutputColumns outputs;
    check(allocate(n, outputs));
    check(step(0, states, p, inputs, 0.0, dt));
    check(observe(n, states, p, inputs, 0.0, OutputColumns()));
    for (int k = 0; k < steps; ++k) {{
        if (k == steps/2) {{ {_each(trial.inputs, "inputs.@ = device.grown(inputs.@.column);")} }}
        {"check(receive(n, states, p, inputs, k*dt, device.arrivals(k)));" * trial.receives}
        check(observe(n, states, p, inputs, k*dt, outputs)); {_each(trial.outputs, "write_column(outputs.@);")}
        check(step(n, states, p, inputs, k*dt, dt, spikes)); {after}
    }}
    check(advance(n, states, p, inputs, steps*dt, dt, last_steps, spikes)); {after}
    check(release(outputs));
    check(release(states));"""


def _timing(trial: Trial) -> str:
    return f"""{_columns(trial)}
    write_time([&] {{ for (int k = 0; k < {TIMED_STEPS}; ++k) check(step(n, states, p, inputs, k*dt, dt, spikes)); }});
    write_time([&] {{ check(advance(n, states, p, inputs, 0.0, dt, {TIMED_STEPS}, spikes)); }});
    check(release(states));"""


def _in_cpp(trial: Trial) -> str:
    """Returns statements that write all readings of one instance, and then those of the next."""
    after = _each(trial.states, "write_value(state.@);") + " write_value(spikes);"
    return f"""
    {_each(trial.varied, "const Column p_@ = read_column();")}
    {_each(trial.inputs, "const Column inputs_@ = read_column();")}
    for (const std::size_t instance : compared) {{
        Parameters p; {_each(trial.varied, "p.@ = p_@[instance];")}
        Inputs inputs; {_each(trial.inputs, "inputs.@ = inputs_@[instance];")}
        draws = {{{{{SEED}u, std::uint32_t(instance), 0}}, 0}};
        State state = start(p, inputs);
        for (int k = 0; k < steps; ++k) {{
            if (k == steps/2) {{ {_each(trial.inputs, "inputs.@ *= growth;")} }}
            {"if ((instance + k) % period == 0) begin_call(), receive(state, p, inputs, k*dt);" * trial.receives}
            begin_observing();
            [[maybe_unused]] const Outputs outputs = observe(state, p, inputs, k*dt);
            {_each(trial.outputs, "write_value(outputs.@);")}
            begin_call();
            const int spikes = step(state, p, inputs, k*dt, dt); {after}
        }}
        int spikes = 0;
        for (int k = steps; k < steps + last_steps; ++k) begin_call(), spikes += step(state, p, inputs, k*dt, dt);
        {after}
    }}"""


def source(trials: dict[Path, Trial], suffix: str) -> str:
    """Returns a program for the headers with this suffix. `trials` has the path of each component's NumPy file.

    Its arguments are the name of a component's folder, and for CUDA perhaps a number of instances to time.
    """
    parts, calls = [CONSTANTS, REPLAY * (suffix == ".hpp")], []
    for file, trial in trials.items():
        case, header = file.parent.name, next(file.parent.glob(f"*{suffix}"))
        # Components may share an id, and GCC takes two headers with the same text for one.
        parts += [f"#define nmlcc {case}", header.read_text().replace("#pragma once", ""), "#undef nmlcc"]
        using = f"using namespace {case}::{header.stem};"
        parts.append(f"static void try_{case}() {{ {using} {(_in_cpp if suffix == '.hpp' else _in_cuda)(trial)}\n}}")
        call = f"try_{case}()"
        if suffix == ".cuh":
            parts.append(f"static void time_{case}(std::size_t n) {{ {using} {_timing(trial)}\n}}")
            call = f"count > 2 ? time_{case}(std::atoll(arguments[2])) : {call}"
        calls.append(f'    if (!std::strcmp(arguments[1], "{case}")) {call};')
    return "\n".join([*parts, "int main([[maybe_unused]] int count, char** arguments) {", *calls, "}\n"])
