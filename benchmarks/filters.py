"""How flat a predistorted step arrives through the measured filter sets in ../shared/data/chips.

The true lines are simulated here, in steps of 1/64 ns, with none of the Device's code.

The figure is the worst rms error of a step of 1 µs at 1 GS/s, from 5 ns after its start. The sets
have no rise time, so each is tried with and without one pole. The QuAM sets are read as sums; their
files do not say which QOP they were made for.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import bilinear, lfilter

from ses_control.core.arrays import FloatArray
from ses_control.device import Device

MEASURED = Path(__file__).parents[2] / "shared/data/chips"
FINE = 64  # steps in each nanosecond
LENGTH, EDGE = 1000, 5  # ns
BANDWIDTHS = {"300 MHz": 0.3, "unlimited": None}  # GHz


def filter_sets() -> Iterator[tuple[str, dict[str, Any]]]:
    for entry in json.loads((MEASURED / "tii_flux_filters.json").read_text()):
        yield "TII, qibolab", {"qibolab": entry["filters"]}
    for port in json.loads((MEASURED / "sinica_5q4c_extract.json").read_text())["ports"].values():
        pasted = {"exponential_filter": port["exponential_filter"]}
        yield "Academia Sinica, QuAM", {"quam": pasted, "qop": "3.5"}


def true_line(samples: FloatArray, filters: dict[str, Any], bandwidth: float | None) -> FloatArray:
    """Shape (nanoseconds, FINE)."""

    def decaying(amplitude: float, tau: float) -> FloatArray:
        return np.asarray(lfilter(*bilinear([amplitude * tau, 0], [tau, 1], FINE), volts))

    volts = np.repeat(samples, FINE)
    if bandwidth is not None:
        volts = lfilter(*bilinear([1], [1 / (2 * np.pi * bandwidth), 1], FINE), volts)
    for each in filters.get("qibolab", ()):
        if each["kind"] == "exp":
            volts = volts + decaying(each["amplitude"], each["tau"])
        else:
            volts = lfilter([1], each["coefficients"], volts.reshape(-1, FINE), axis=0).ravel()
    if "quam" in filters:
        volts = volts + sum(decaying(*term) for term in filters["quam"]["exponential_filter"])
    return volts.reshape(-1, FINE)


def errors(filters: dict[str, Any], bandwidth: float | None) -> list[float]:
    line = {
        "readout_frequency": 7e9,
        "filters": filters,
        "bandwidth": bandwidth and 1e9 * bandwidth,
    }
    device = Device.model_validate({"qubits": {"q1": line, "q2": line}})
    lead, samples = device.model.lines.predistort(np.ones((3, LENGTH + EDGE)), 1e9, 0)
    plain = true_line(np.ones(LENGTH), filters, bandwidth)[EDGE:] - 1
    left = true_line(samples[0], filters, bandwidth)[lead + EDGE : lead + LENGTH] - 1
    early = left[: 100 - EDGE]
    return [float(np.sqrt(np.mean(each**2))) for each in (plain, left, early, early.mean(axis=1))]


def main() -> None:
    print(f"The worst rms error of a step of 1 µs at 1 GS/s, from {EDGE} ns after its start.\n")
    print("| Sets | Bandwidth | Uncorrected | To 1 µs | To 100 ns | Means of samples, to 100 ns |")
    print("|---" * 6 + "|")
    sources: dict[str, list[dict[str, Any]]] = {}
    for source, filters in filter_sets():
        sources.setdefault(source, []).append(filters)
    for source, sets in sources.items():
        for name, bandwidth in BANDWIDTHS.items():
            plain, *left = np.max([errors(filters, bandwidth) for filters in sets], axis=0)
            cells = [
                f"{len(sets)} from {source}",
                name,
                f"{plain:.1%}",
                *(f"{x:.4%}" for x in left),
            ]
            print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
