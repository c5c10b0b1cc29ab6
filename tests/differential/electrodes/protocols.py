"""Random stimuli, each as the text of its option and as what it does. Numbers are in ms, mV, nA and MΩ."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from choices import Choices

from .cells import Cell, start_of, thickest_at

STEP, DURATION = 0.025, 12.0


@dataclass
class Stimulus:
    """It does one of four things. The current of noise is that which nmlcc has recorded."""

    kind: str
    keys: dict[str, str] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    # The number of its section, and the fraction of that.
    place: tuple[int, float] = (0, 0.5)
    current: Callable[[float], float] | None = None
    level: Callable[[float], float | None] | None = None
    resistance: float = 1e-3
    spikes: list[float] = field(default_factory=list)
    # The peak in µS, the times of its rise and its decay, and its reversal potential.
    synapse: tuple[float, float, float, float] | None = None

    @property
    def text(self) -> str:
        return " ".join([self.kind, *(f"{key}={value}" for key, value in self.keys.items())])


def generate(choices: Choices, cell: Cell, name: str, kinds: list[str]) -> Stimulus:
    stimulus = Stimulus(choices.kind("kind", kinds))
    # No time lies at the start or in the middle of a step, where rounding would decide.
    delay = choices.integer("delay", 1, 40) * 0.1 + 0.003 if choices.maybe("a delay", 0.8) else 0.0
    duration = choices.integer("duration", 20, 70) * 0.1 if choices.maybe("a duration", 0.7) else None
    stimulus.keys |= {"delay": f"{delay:.3f}ms"} if delay else {}
    if stimulus.kind == "clamp":
        _clamp(choices, stimulus, cell, delay)
    elif stimulus.kind == "synapses":
        _synapses(choices, stimulus, delay)
    else:
        stimulus.keys |= {"duration": f"{duration:.1f} ms"} if duration else {}
        shape, natural = _shape(choices, stimulus, cell, name, duration or DURATION - delay)
        end = delay + (duration or natural)
        stimulus.current = lambda time: shape(time - delay) if delay <= time < end else 0.0
    stimulus.keys |= {"into": cell.into} if cell.into else {}
    if len(cell.sections) > 1:
        _place(choices, stimulus, cell)
    return stimulus


def _shape(
    choices: Choices, stimulus: Stimulus, cell: Cell, name: str, duration: float
) -> tuple[Callable[[float], float], float]:
    """Adds the keys of a current. Returns that by the time since its delay, and how long it lasts of itself."""

    def height(key: str, least: float = -0.3) -> float:
        value = choices.number(key, least, 0.3)
        stimulus.keys[key] = f"{value * cell.per_nanoampere:.6g}{cell.unit}"
        return value

    match stimulus.kind:
        case "step":
            amplitude = height("amplitude")
            return (lambda _: amplitude), math.inf
        case "ramp":
            start, finish = height("start"), height("finish")
            return (lambda time: start + (finish - start) * time / duration), duration
        case "chirp":
            amplitude, offset = height("amplitude"), height("offset")
            low, high = choices.number("low", 0, 0.3), choices.number("high", 0, 1)
            stimulus.keys |= {"start": f"{1e3 * low:.6g}Hz", "finish": f"{high}kHz"}
            rise = (high - low) / duration
            return (lambda t: offset + amplitude * math.sin(math.tau * (low * t + rise * t * t / 2))), duration
        case "noise":
            height("mean"), height("deviation", 0.05)
            stimulus.keys |= {"tau": f"{choices.number('tau', 0.01, 5)}ms", "seed": str(choices.integer("seed", 0, 9))}
            return (lambda _: math.nan), math.inf
    scale = height("scale")
    values = [choices.number(f"value {k}", -2, 2) for k in range(choices.integer("values", 2, 30))]
    stimulus.keys["file"] = f"{name}.csv"
    if choices.maybe("listed times", 0.5):
        times = np.cumsum([choices.integer(f"gap {k}", 1, 5) * 0.1 for k in range(len(values))])
        rows = [f"{time / 1e3:.6g},{value}\n" for time, value in zip(times, values, strict=True)]
        stimulus.files[f"{name}.csv"], stimulus.keys["time_unit"] = "".join(["time,current\n", *rows]), "s"
        return (lambda time: scale * float(np.interp(time, times, values, left=0))), times[-1]
    interval = choices.pick("interval", [0.011, 0.025, 0.1, 0.4])
    stimulus.files[f"{name}.csv"], stimulus.keys["interval"] = "\n".join(map(str, values)), f"{interval}ms"
    return (lambda time: scale * values[min(int(time / interval), len(values) - 1)]), interval * len(values)


def _clamp(choices: Choices, stimulus: Stimulus, cell: Cell, delay: float) -> None:
    levels = [part.number("level", -100, 20) for _, part in choices.some("level", 1, 4)]
    durations = [choices.integer(f"duration {k}", 5, 25) * 0.1 for k in range(len(levels))]
    if choices.maybe("a clamp to the end", 0.3):
        durations.pop()
    stimulus.keys["levels"] = ",".join(f"{level}mV" for level in levels)
    stimulus.keys |= {"durations": ",".join(f"{time:.1f}ms" for time in durations)} if durations else {}
    stimulus.resistance = choices.pick("resistance", [1e-3, 0.1, 10])
    ratio = {"uA_per_cm2": 1e-2, "mV": 1e-2, "mV/ms": 1e-4, "": 1e-5}.get(cell.unit)
    stimulus.keys["resistance"] = f"{stimulus.resistance * ratio:g}" if ratio else f"{stimulus.resistance}Mohm"
    ends = [*(delay + np.cumsum(durations)), math.inf]
    on = list(zip(levels, ends, strict=False))
    stimulus.level = lambda time: next((level for level, end in on if delay <= time < end), None)


def _synapses(choices: Choices, stimulus: Stimulus, delay: float) -> None:
    times = [part.integer("time", 1, 60) * 0.1 for _, part in choices.some("spike", 1, 4)]
    count, weight = choices.integer("count", 1, 5), choices.number("weight", 0.5, 2)
    stimulus.keys |= {"times": ",".join(f"{time:.1f}ms" for time in times), "count": str(count), "weight": str(weight)}
    stimulus.spikes = [math.ceil((delay + time) / STEP - 1e-6) * STEP for time in times]
    if choices.maybe("the model's synapse", 0.5):
        stimulus.keys["synapse"], stimulus.synapse = "Gaba", (2e-3 * count * weight, 1, 4, -80)
    else:
        stimulus.keys["decay"], stimulus.synapse = "3ms", (1e-3 * count * weight, 0.5, 3, 0)


def _place(choices: Choices, stimulus: Stimulus, cell: Cell) -> None:
    number = choices.integer("section", 1, len(cell.sections) - 1)
    section = cell.sections[number]
    share = choices.number("share", 0.02, 0.98, digits=5)
    match choices.kind("place", ["soma", "segment", "distance"]):
        case "soma":
            stimulus.keys |= {"group": "soma_group"} if stimulus.kind == "synapses" else {}
        case "segment":
            place = choices.integer("segment", 0, len(section.points) - 2)
            (start, _), (end, _) = section.points[place : place + 2]
            stimulus.keys |= {"segment": str(section.first_segment + place), "fraction": str(share)}
            stimulus.place = (number, (start + share * (end - start)) / section.length)
        case "distance":
            distance = start_of(cell.sections, number) + share * section.length
            stimulus.keys |= {"group": section.group, "distance": f"{distance}um"}
            stimulus.place = thickest_at(cell.sections, section.group, distance)
