"""Holds the features in the summary of `nmlcc characterise` to eFEL's, on the traces of random cells.

The cells have a fast sodium and potassium current, and random shares of a slow potassium current, an A current and an H
current, so that they differ in their spikes, their adaptation and their sag.
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import efel
import numpy as np

THRESHOLD = -20.0
SPIKE = {
    "threshold": ("AP_begin_voltage", 1e3),
    "peak": ("peak_voltage", 1e3),
    "peak_time": ("peak_time", 1e3),
    "amplitude": ("AP_amplitude", 1e3),
    "rise_rate": ("AP_peak_upstroke", 1),
    "fall_rate": ("AP_peak_downstroke", 1),
    "trough": ("min_AHP_values", 1e3),
    "after_hyperpolarisation": ("fast_AHP", 1e3),
}
SAG = {
    "ratio": ("sag_ratio1", 1),
    "amplitude": ("sag_amplitude", 1e3),
    "steady_deflection": ("voltage_deflection_vb_ssse", 1e3),
}


def gate(name, power, midpoint, scale, time):
    return f"""<gateHHtauInf id="{name}" instances="{power}"><timeCourse type="fixedTimeCourse" tau="{time}ms"/>
      <steadyState type="HHSigmoidVariable" rate="1" midpoint="{midpoint}mV" scale="{scale}mV"/></gateHHtauInf>"""


def rates(name, power, *pairs):
    tags = zip(["forwardRate", "reverseRate"], pairs, strict=True)
    body = [f'<{tag} type="HH{k}Rate" rate="{r}per_ms" midpoint="{m}mV" scale="{s}mV"/>' for tag, (k, r, m, s) in tags]
    return f'<gateHHrates id="{name}" instances="{power}">{"".join(body)}</gateHHrates>'


def random_cell(rng):
    speed, shift = rng.uniform(0.25, 1.2), rng.uniform(-62, -54)
    sodium = rates("m", 3, ("ExpLinear", 1.28, shift + 13, 4), ("ExpLinear", 1.4, shift + 40, -5))
    sodium += rates("h", 1, ("Exp", 0.128 * speed, shift + 17, -18), ("Sigmoid", 4 * speed, shift + 40, 5))
    potassium = rates("n", 4, ("ExpLinear", 0.16 * speed, shift + 15, 5), ("Exp", 0.5 * speed, shift + 10, -40))
    channels = {
        "leak": ("", rng.uniform(0.04, 0.15), rng.uniform(-78, -70)),
        "sodium": (sodium, rng.uniform(25, 80), 50),
        "potassium": (potassium, rng.uniform(3, 15), rng.uniform(-100, -80)),
        "slow": (gate("p", 1, -35, 10, rng.uniform(30, 200)), rng.uniform(0, 0.3), -90),
        "transient": (gate("a", 1, -30, 10, 1) + gate("b", 1, -70, -7, 30), rng.uniform(0, 1), -90),
        "h": (gate("q", 1, -88, -8, rng.uniform(30, 120)), rng.uniform(0, 0.1), -40),
    }
    text = '<neuroml xmlns="http://www.neuroml.org/schema/neuroml2" id="document">'
    text += "".join(
        f'<ionChannelHH id="{id}" conductance="1pS">{gates}</ionChannelHH>' for id, (gates, *_) in channels.items()
    )
    point = f'x="0" y="0" z="0" diameter="{rng.uniform(15, 70)}"'
    text += f"""<cell id="cell"><morphology id="shape"><segment id="0"><proximal {point}/><distal {point}/></segment>
      </morphology><biophysicalProperties id="biophysics"><membraneProperties>"""
    for id, (_, density, reversal) in channels.items():
        values = f'condDensity="{density}mS_per_cm2" erev="{reversal}mV"'
        text += f'<channelDensity id="{id}_density" ionChannel="{id}" ion="non_specific" {values}/>'
    text += f"""<spikeThresh value="{THRESHOLD}mV"/><specificCapacitance value="1uF_per_cm2"/>
      <initMembPotential value="-70mV"/></membraneProperties></biophysicalProperties></cell></neuroml>"""
    return text


def measure(summary, arrays, family, current, names, finer=1):
    """Returns eFEL's features of one trial, which it samples so many times more finely than the run."""
    times = arrays[f"cell/{family}/time"] * 1e3
    step = summary["time_step"] * 1e3
    assert family != "firing" or abs(times[1] - times[0] - step) < 1e-9, "the archive leaves out samples"
    voltage = arrays[f"cell/{family}/voltage"][np.abs(arrays[f"cell/{family}/currents"] - current).argmin()]
    start = summary["step"]["start"] * 1e3
    # eFEL adds up its times, so an end of the step must not depend on their rounding.
    ends = {"stim_start": [start - 1e-7], "stim_end": [start + summary["step"]["duration"] * 1e3 - 1e-7]}
    efel.reset()
    efel.set_setting("interp_step", step / finer)
    efel.set_setting("Threshold", THRESHOLD)
    efel.set_setting("strict_stiminterval", True)
    efel.set_setting("DerivativeWindow", 3)
    return efel.get_feature_values([{"T": times, "V": voltage * 1e3, **ends}], names, raise_warnings=False)[0]


def comparisons(summary, arrays):
    """Yields the name of each feature, our value, eFEL's value, and how far they may lie apart."""
    step = summary["time_step"] * 1e3
    for key, family, names in (("spike", "firing", SPIKE), ("sag", "subthreshold", SAG)):
        if ours := summary[key]:
            theirs = measure(summary, arrays, family, ours["current"], [name for name, _ in names.values()])
            # eFEL gives no `fast_AHP` for a single spike.
            for name, (their_name, factor) in names.items():
                if name != "after_hyperpolarisation" or len(theirs["peak_time"]) > 1:
                    yield f"{key}.{name}", ours[name] * factor, theirs[their_name][0], 1e-3
    if spike := summary["spike"]:
        # eFEL rounds both ends to samples, and finer ones move its onset by less than one of ours.
        width = measure(summary, arrays, "firing", spike["current"], ["AP_duration_half_width"], 20)
        ours = spike["half_width"] * 1e3
        yield "spike.half_width", ours, width["AP_duration_half_width"][0], 0.1 * step + 0.005 * ours
    if ours := summary["adaptation"]:
        names = ["adaptation_index", "ISI_CV", "all_ISI_values", "time_to_first_spike"]
        theirs = measure(summary, arrays, "firing", ours["current"], names)
        # We time a spike by its crossing of the threshold, and eFEL by its peak.
        intervals = theirs["all_ISI_values"]
        jitter = 4 * step
        yield "adaptation.intervals", np.multiply(ours["intervals"], 1e3), intervals, jitter
        yield "adaptation.index", ours["index"], theirs["adaptation_index"][0], jitter / intervals.min() / 2
        yield "adaptation.variation", ours["variation"], theirs["ISI_CV"][0], jitter / intervals.min() / 2
        yield "adaptation.latency", ours["latency"] * 1e3, theirs["time_to_first_spike"][0], spike["half_width"] * 1e3
    for current, rate in zip(summary["fi_curve"]["currents"], summary["fi_curve"]["rates"], strict=True):
        count = measure(summary, arrays, "firing", current, ["spike_count_stimint"])["spike_count_stimint"][0]
        # The step may end between a crossing and its peak.
        yield "fi_curve.rates", rate * summary["step"]["duration"], count + 0.5, 0.5 + 1e-9


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nmlcc", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=12)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", DeprecationWarning)
    compared, failures = Counter(), 0
    for number in range(arguments.count):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "cell.nml").write_text(random_cell(random.Random(f"{arguments.seed} {number}")))
            flags = ["--dir=.", "--no-plot", "--points=6", "--duration=500ms", "--threads=1"]
            command = [arguments.nmlcc.resolve(), "characterise", "cell.nml", *flags]
            subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
            summary = json.loads(Path(folder, "summary.json").read_text())
            arrays = dict(np.load(Path(folder, "traces.npz")))
        for name, ours, theirs, tolerance in comparisons(summary, arrays):
            compared[name] += 1
            if np.shape(ours) != np.shape(theirs) or not np.all(np.abs(ours - theirs) <= tolerance):
                failures += 1
                print(f"cell {number}, {name}: {ours}, and eFEL has {theirs}")
    print(f"{compared.total() - failures} of {compared.total()} values of {len(compared)} features agree with eFEL")
    assert len(compared) == len(SPIKE) + len(SAG) + 6, f"some features were in no cell: {compared}"
    sys.exit(failures > 0)


if __name__ == "__main__":
    main()
