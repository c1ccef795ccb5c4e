"""The probes of a chevron: the first qubit of a pair is excited, they meet, and the coupler opens.

Most probes count the swap. A few are Ramsey pairs on the first qubit, since the shift that a
coupler gives both of its qubits alike changes no swap.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product, starmap
from typing import NamedTuple

import numpy as np

from ses_control.calibration.flux.fringes import PHASES, closing_turn
from ses_control.calibration.flux.levels import Ends, reachable_ends
from ses_control.calibration.flux.places import Sitting, meeting_place
from ses_control.calibration.flux.pulser import Pulser
from ses_control.calibration.joint.outcomes import count_outcomes
from ses_control.calibration.routine import Point, Rows, Table
from ses_control.core.arrays import BoolArray, ComplexArray, FloatArray
from ses_control.device import Device
from ses_control.readout import classify
from ses_control.setup import Setup
from ses_control.values.graph import qubits_of

LEVELS = 7
ANGLES = (0.6, 1.0, 1.5, 2.2, 3.1, 4.3, 5.8, 7.8)  # that the strongest coupling would turn
WIDEST_OFFSET = 100e6
NO_PHASE = -1.0
# Weak couplings act during a sin² π pulse as if the qubit were excited for this share of it.
EXCITED_SHARE = 0.545


class Probe(NamedTuple):
    level: int
    """Which of the `LEVELS` from one end to the other."""
    offset: float
    """Of the first qubit, in units of the strongest coupling."""
    angle: int
    phase: float = NO_PHASE


class Aim(NamedTuple):
    """The couplings to span, the offset of the first qubit by side, and the most volts to use."""

    ends: Ends
    centres: Mapping[int, float] = {}
    most: float = np.inf


def tunable_probes(with_shifts: bool) -> list[Probe]:
    resonant = product(range(LEVELS), [0.0], range(len(ANGLES)))
    # These tell an offset between the two qubits from its mirror image.
    detuned = product((1, LEVELS - 2), (-0.5, 0.5), range(2, 6))
    shifts = product((0, LEVELS // 2, LEVELS - 1), [0.0], (1, 4), PHASES if with_shifts else ())
    return [*starmap(Probe, (*resonant, *detuned, *shifts))]


def fixed_probes() -> list[Probe]:
    return [Probe(*each) for each in product([0], np.linspace(-3, 3, 7), range(len(ANGLES)))]


def searching_probes(strongest: float, fixed: bool) -> list[Probe]:
    """For qubits that missed each other."""
    steps = np.arange(1, min(max(WIDEST_OFFSET / strongest, 2), 13), 1.5)
    levels = [0] if fixed else (0, LEVELS // 2, LEVELS - 1)
    missed = product(levels, np.r_[-steps, steps], (1, 2))
    return [*(fixed_probes() if fixed else tunable_probes(False)), *(Probe(*p) for p in missed)]


def swap_points(
    setup: Setup,
    sitting: Sitting,
    aims: Mapping[str, Aim],
    probes: Sequence[Probe],
    strongest: float,
    shots: int,
) -> Iterator[Point]:
    """Pairs that are held on two sides in turn get every other duration on each."""
    pulser, side = Pulser(setup, sitting.held), next(iter(sitting.sides.values()))
    probes = [probe for probe in probes if not side or probe.angle % 2 == sitting.turn]
    meeting, steps = _hertz(pulser, sitting, aims, probes, strongest)
    felt = setup.device.model.volts_for(np.c_[meeting, steps])
    if side:  # the lines may not be calibrated yet, so the qubits' are left at rest
        size = setup.device.size
        off = np.r_[steps[:size], np.repeat(pulser.rest[size:, None], len(probes), axis=1)]
        felt[:size, 1:] = setup.device.model.volts_for(off)[:size]
    swings = pulser.swings_to(felt)
    own = {name: _own_swings(pulser, swings, name) for name in sitting.sides}
    firsts = [qubits_of(name)[0] for name in sitting.sides]
    opening = max(map(pulser.pulse_length, firsts))
    # A trip begins before the coupler's pulse and ends after it, whatever their delays.
    lead = 0 if side or not setup.device.lines.keys() & sitting.sides else pulser.guard

    for number, probe in enumerate(probes, 1):
        lengths = [lead, pulser.samples(ANGLES[probe.angle] / (2 * np.pi * strongest)), lead]
        waveform = np.repeat(swings[:, [0, number, 0]], lengths, axis=1)
        if probe.phase == NO_PHASE:
            playback = pulser.shot(waveform, dict.fromkeys(firsts, 1))
        else:
            last = dict.fromkeys(firsts, closing_turn(probe.phase))
            playback = pulser.shot(waveform, dict.fromkeys(firsts, 0.5), last)
        rows = {}
        for name, first in zip(sitting.sides, firsts, strict=True):
            line, wanted = setup.device.graph.line_index.get(name), steps[:, number - 1]
            rows[name] = {
                "head": opening - (1 - EXCITED_SHARE) * pulser.pulse_length(first),
                "sample_rate": setup.sample_rate,
                "lengths": [lengths],
                "idle": [pulser.idle],
                "swings": [own[name][:, [0, number, 0]].ravel()],
                "side": sitting.sides[name],
                "level": (0 if line is None else wanted[line]) / setup.device.g_max,
                "offset": (wanted[first] - wanted[qubits_of(name)[1]]) / setup.device.g_max,
                "phase": probe.phase,
            }
        yield Point(playback, shots, partial(_with_counts, setup.device, rows))


def _hertz(
    pulser: Pulser,
    sitting: Sitting,
    aims: Mapping[str, Aim],
    probes: Sequence[Probe],
    strongest: float,
) -> tuple[FloatArray, FloatArray]:
    """Where the pairs meet (lines,), and the middle step of each probe (lines, probes)."""
    meeting = pulser.rest.copy()
    for name, side in sitting.sides.items():
        first, second = pair = qubits_of(name)
        meeting[second] = meeting_place(pulser, pair)
        meeting[first] = meeting[second] + aims[name].centres.get(side, 0.0)
    steps = np.repeat(meeting[:, None], len(probes), axis=1)
    for name in sitting.sides:
        steps[qubits_of(name)[0]] += [probe.offset * strongest for probe in probes]
        if (line := pulser.device.graph.line_index.get(name)) is not None:
            ends = reachable_ends(pulser, meeting, name, aims[name].ends, aims[name].most)
            levels = np.linspace(*ends, LEVELS)
            levels[np.argmin(np.abs(levels - pulser.rest[line]))] = pulser.rest[line]
            steps[line] = levels[[probe.level for probe in probes]]
    return meeting, steps


def _own_swings(pulser: Pulser, swings: FloatArray, coupler: str) -> FloatArray:
    """Of the two qubits and the coupler. A fixed one gets zeros, since rows are equally long."""
    own = pulser.own_swings(swings, pulser.device.graph.lines_among(qubits_of(coupler)))
    return np.pad(own, ((0, 3 - len(own)), (0, 0)))


def _with_counts(device: Device, rows: Mapping[str, Rows], iq: ComplexArray) -> dict[str, Rows]:
    bits = classify(iq, device)
    return {
        name: {**own, "counts": [count_outcomes(bits[:, qubits_of(name)])]}
        for name, own in rows.items()
    }


def is_swap(data: Table) -> BoolArray:
    """For each row, whether it is no Ramsey pair. The first release's tables hold none."""
    return np.asarray(data.get("phase", np.full(len(data["side"]), NO_PHASE)) == NO_PHASE)


def swapped_share(counts: FloatArray) -> FloatArray:
    """Of the shots with one bit set, the share in which it is the second qubit's."""
    return np.asarray(counts[:, 2] / np.maximum(counts[:, 1] + counts[:, 2], 1e-9))
