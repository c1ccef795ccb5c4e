"""The two references of a run: which qubits they take in, and what they play."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, connected_components

from ses_control.core.errors import SesWarning
from ses_control.estimators.fringes import Fringes
from ses_control.estimators.reference import Reference, faint_qubits, laplacian
from ses_control.estimators.turn import bias, crosstalk_behind
from ses_control.readout import Histogram
from ses_control.running.phases.scan import Scan, fringes_of
from ses_control.sequencer import play_program
from ses_control.setup import Setup
from ses_control.values.graph import qubit_name
from ses_control.values.program import Program, Step
from ses_control.values.reach import Reach

PROBE_STRENGTH = 0.6  # of each coupler's range: the curves are best known away from their ends
PROBE_ANGLES = np.linspace(0.2, 2.0, 10)  # rad, of the probe's largest eigenvalue
LEAST_STAYING = 0.5  # the probe's mean diagonal, which tells a qubit's sign from a global phase
WORST_PROBE = 0.25  # a process infidelity at which a qubit's sign may come out wrong


class References:
    def __init__(self, setup: Setup, qubits: Sequence[int], turn: float) -> None:
        """`turn` is that of every first pulse that they serve, in units of π."""
        reach, self.qubits, self.turn = setup.device.reach, qubits, turn
        self._programs = _rest(setup), _probe(reach, self.qubits)
        rest, probe = (play_program(each, setup) for each in self._programs)
        if not self._programs[0].steps:
            # One sample apart: the guards count as part of a program, as in the sequencer.
            rest = replace(rest, end=rest.begin + 1)
        self.scans = tuple(Scan(each, setup, qubits, qubits, turn) for each in (rest, probe))
        self._heat = (len(qubits) - 1) * np.mean(setup.device.column("thermal")[list(qubits)] ** 2)
        self._found: list[Reference | None] = []

    def of_counts(self, histograms: Sequence[Histogram]) -> Reference | None:
        """Worked out once, for all the points of a run."""
        if not self._found:
            self._found.append(self.of_fringes(*fringes_of(self.scans, histograms)))
        return self._found[0]

    def bias(self, found: Reference) -> float:
        """The infidelity by which second excitations may mislead a measurement."""
        return bias(crosstalk_behind(found.leak, self.turn), self.turn, self._heat)

    def of_fringes(self, rest: Fringes, probe: Fringes) -> Reference | None:
        """None, with a warning, if they are too faint to serve."""
        if len(faint := np.compress(faint_qubits(rest), self.qubits)):
            _warn(
                f"Two π/2 pulses give no fringe on {', '.join(map(qubit_name, faint))}, so no "
                "phases are reported. Take more shots, or check the π pulse and the readout."
            )
            return None
        unitaries = (self.scans[0].within(each.unitary()) for each in self._programs)
        found = Reference.of(rest, probe, *unitaries)
        if found.probe_error > WORST_PROBE:
            _warn(
                f"A reference step is off by a process infidelity of {found.probe_error:.2f}, so "
                "the phases cannot be trusted. Calibrate, and check that every drive's carrier has "
                "the same phase at the start of each shot."
            )
        return found


def _warn(note: str) -> None:
    warnings.warn(note, SesWarning, stacklevel=3)


def involved_qubits(reach: Reach, used: Sequence[int], program: Program) -> tuple[int, ...]:
    """The used qubits, enough others to join them, and all that the excitation may visit."""
    coupled = reach.rest != 0
    for step in program.steps:
        coupled = coupled | (step.K != 0)
    involved = set(used)
    for first, second in pairwise(used):
        parents = breadth_first_order(reach.coupled, first, directed=False)[1]
        while (second := int(parents[second])) >= 0:
            involved.add(second)
    pieces = connected_components(coupled, directed=False)[1]
    return tuple(np.flatnonzero(np.isin(pieces, pieces[list(involved)]) & reach.alive).tolist())


def sharing_a_frequency(setup: Setup, qubits: Sequence[int]) -> float:
    """How many others idle within the width of a qubit's pulse, on average."""
    device, chosen = setup.device, list(qubits)
    gaps = np.subtract.outer(*[device.idle_frequencies[chosen]] * 2)
    return float((np.abs(gaps) * device.column("pi_duration")[chosen] < 2).sum(axis=0).mean() - 1)


def _rest(setup: Setup) -> Program:
    """No step at all; or, where the qubits have to meet, the trips around the shortest one."""
    device = setup.device
    if not (device.always_couples or (device.idle_frequencies != device.parking_frequency).any()):
        return Program(device.size)
    return Program(device.size, (Step(device.reach.rest, setup.sample_angle),))


def _probe(reach: Reach, qubits: Sequence[int]) -> Program:
    """Every coupler among the qubits is on, for as long as ties their phases together best."""
    size, inside = len(reach.alive), np.ix_(qubits, qubits)
    # Equal signs on a complete graph would leave all states but one alone.
    coin = np.triu(np.random.default_rng(0).choice([-1e-9, 1e-9], (size, size)), 1)
    ends = np.where(reach.upper + reach.lower + coin + coin.T > 0, reach.upper, reach.lower)
    K = reach.rest.copy()
    K[inside] += (PROBE_STRENGTH * (ends - reach.rest) * (1 - np.eye(size)))[inside]
    if not (largest := np.linalg.norm(K[inside], 2)):
        return Program(size)

    def looseness(step: Step) -> float:
        """The summed variance of the phases that it gives, in units of the noise."""
        return float(np.trace(np.linalg.pinv(laplacian(step.unitary()[inside]), 1e-9)))

    steps = (Step(K, angle / largest) for angle in PROBE_ANGLES)
    sound = (s for s in steps if s.unitary()[inside].diagonal().real.mean() > LEAST_STAYING)
    return Program(size, (min(sound, key=looseness),))
