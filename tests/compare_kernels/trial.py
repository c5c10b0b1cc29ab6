"""What every target does with a component: its parameters, its inputs, its spikes and its random numbers.

At each step, a spike reaches some instances. Then the exposures are read, the step is taken, and the states and the
counts of spikes are read. In the end come some steps in one go, after which those are read once more.
"""

import dataclasses
import importlib.util
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

import numpy as np

# These fill one block of threads and a little of the next.
INSTANCES = 131
COMPARED = [0, 1, 2, 127, 128, 130]
STEPS, LAST_STEPS, DT = 40, 10, 1e-4
# An instance gets a spike when the sum of its index and the step's is a multiple of this.
PERIOD = 7
# The inputs grow by this factor halfway, in their arrays.
GROWTH = 1.0625
SEED = 0x299F31D0A4093822
FIRST_DRAW_OF_OBSERVE = 2**31
TYPICAL_INPUTS = {"v": -0.05, "temperature": 295.0, "input": 1e-11, "dt": DT, "surfaceArea": 1e-9, "iCa": 1e-12}


@dataclass
class Trial:
    """A component's NumPy module, and the values that all targets get. Each is one number or one for each instance."""

    module: ModuleType
    parameters: dict[str, float | np.ndarray]
    inputs: dict[str, np.ndarray]
    states: list[str]
    outputs: list[str]

    @classmethod
    def of(cls, file: Path) -> "Trial":
        spec = importlib.util.spec_from_file_location(f"{file.parent.name}_kernel", file)
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        spread = 1 + np.arange(INSTANCES) / 1013
        # A whole number may be an exponent or a switch. Every third of the others keeps its default too.
        parameters = {
            field.name: field.default * spread if k % 3 != 1 and field.default % 1 else field.default
            for k, field in enumerate(dataclasses.fields(module.Parameters))
        }
        inputs = {one.name: TYPICAL_INPUTS.get(one.name, 1e-3) * spread for one in dataclasses.fields(module.Inputs)}
        states = [name for name in module.State.__annotations__ if name != "_size"]
        return cls(module, parameters, inputs, states, list(module.Outputs.__annotations__))

    @property
    def is_random(self) -> bool:
        return hasattr(self.module, "generator")

    @property
    def receives(self) -> bool:
        return hasattr(self.module, "receive")

    @property
    def varied(self) -> dict[str, np.ndarray]:
        return {name: value for name, value in self.parameters.items() if np.ndim(value)}

    @property
    def readings(self) -> list[str]:
        """Names what is read, in order."""
        after = [*(f"state.{name}" for name in self.states), "spikes"]
        return [*(f"outputs.{name}" for name in self.outputs), *after] * STEPS + after

    def in_numpy(self) -> np.ndarray:
        """Returns a row for each reading, with a column for each compared instance."""
        # All instances would share one generator, where each has its own in CUDA.
        groups = [[k] for k in COMPARED] if self.is_random else [COMPARED]
        return np.hstack([np.array([np.array(row) for row in self._rows(np.array(group))]) for group in groups])

    def _rows(self, instances: np.ndarray) -> Iterator[np.ndarray]:
        module, stream = self.module, Stream(int(instances[0]))
        if self.is_random:
            module.generator = stream
        p = module.Parameters(**{name: values[instances] for name, values in self.varied.items()})
        inputs = module.Inputs(**{name: values[instances] for name, values in self.inputs.items()})
        state, spikes = module.start(len(instances), p, inputs), 0
        for k in range(STEPS + LAST_STEPS):
            for values in vars(inputs).values() if k == STEPS // 2 else []:
                values *= GROWTH
            arrives = (instances + k) % PERIOD == 0
            if self.receives and k < STEPS and arrives.any():
                stream.call()
                module.receive(state, p, inputs, k * DT, arrives)
            if k < STEPS:
                stream.next = FIRST_DRAW_OF_OBSERVE
                outputs = module.observe(state, p, inputs, k * DT)
                yield from (getattr(outputs, name) for name in self.outputs)
            stream.call()
            spikes = spikes * (k > STEPS) + module.step(state, p, inputs, k * DT, DT)
            if k < STEPS or k == STEPS + LAST_STEPS - 1:
                yield from (getattr(state, name) for name in self.states)
                yield spikes


def philox(words: tuple[int, ...], key: int) -> tuple[int, ...]:
    """Returns a block of Philox4x32-10."""
    keys = key % 2**32, key >> 32
    for _ in range(10):
        (high0, low0), (high1, low1) = divmod(0xD2511F53 * words[0], 2**32), divmod(0xCD9E8D57 * words[2], 2**32)
        words = high1 ^ words[1] ^ keys[0], low1, high0 ^ words[3] ^ keys[1], low0
        keys = (keys[0] + 0x9E3779B9) % 2**32, (keys[1] + 0xBB67AE85) % 2**32
    return words


# This is a known answer that the generator's authors publish.
_PI = 0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344
assert philox(_PI, SEED) == (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1)


@dataclass
class Stream:
    """Gives NumPy the numbers that one instance has in CUDA."""

    instance: int
    calls: int = 0
    next: int = 0

    def call(self) -> None:
        self.calls, self.next = self.calls + 1, 0

    def random(self, n: int) -> np.ndarray:
        block, half = divmod(self.next, 2)
        self.next += 1
        high, low = philox((block, self.instance, self.calls, 0), SEED)[2 * half :][:2]
        return np.full(n, (((high << 32 | low) >> 12) + 0.5) / 2**52)
