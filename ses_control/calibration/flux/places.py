"""Where in frequency to put qubits for a measurement, and which pairs can share a shot."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from ses_control.calibration.flux.pulser import Pulser
from ses_control.calibration.groups import apart
from ses_control.core.errors import InputError
from ses_control.device import Changes, Device
from ses_control.files.units import show
from ses_control.sequencer.voltage_limits import check_biases
from ses_control.values.graph import qubit_name, qubits_of

SAME = 30e6  # qubits that idle closer than this need no trip to meet
CLEAR = 25e6  # of the idle frequency of a neighbour whose coupler is off
CLEAR_COUPLINGS = 6  # and this many times a coupling that stays on
SEARCHED = np.arange(0, 300e6, 10e6)


class Sitting(NamedTuple):
    """Couplers that are measured together, each with its side, and the qubits held meanwhile.

    Side 0 meets by a trip from idle. Any other is held that many moves off its idle frequency.
    """

    sides: Mapping[str, int]
    held: Mapping[int, float]
    turn: int = 0
    """1 for the second of a held pair's two sides."""


def idle_together(device: Device, qubits: Sequence[int]) -> bool:
    return bool(np.ptp(device.idle_frequencies[list(qubits)]) < SAME)


def spread_out(device: Device) -> dict[int, float]:
    """Detunings at which to hold neighbours that idle together, so that they do not swap."""
    close = nx.Graph(pair for pair in device.graph.pairs if idle_together(device, pair))
    rungs, idle = nx.greedy_color(close), device.resting_hertz
    middle = max(rungs.values(), default=0) / 2
    return {qubit: idle[qubit] + SAME * (rung - middle) for qubit, rung in rungs.items()}


def clear_place(pulser: Pulser, qubits: Sequence[int], choices: Iterable[float]) -> float:
    """The first of these detunings that the qubits can reach, clear of their neighbours.

    Failing that, the clearest one.
    """
    device = pulser.device
    others = sorted({each for q in qubits for each in device.graph.neighbours[q]} - set(qubits))
    left_on = device.g_max * np.abs(device.reach.rest[np.ix_(qubits, others)]).max(axis=0)
    taken, wanted = pulser.rest[others], CLEAR + CLEAR_COUPLINGS * left_on

    def crowding(place: float) -> float:
        return float((wanted - np.abs(taken - place)).max(initial=0))

    choices = list(choices)
    for place in sorted(choices, key=crowding):
        if pulser.can_play(pulser.hertz(dict.fromkeys(qubits, place))):
            return float(place)
    raise InputError(
        f"{' and '.join(map(qubit_name, qubits))} cannot be pulsed to around "
        f"{show(pulser.device.parking_frequency + choices[0], 'Hz')}. Check the arc, and the "
        "line's `limit`."
    )


def meeting_place(pulser: Pulser, qubits: Sequence[int]) -> float:
    """Where they are if that is one place; otherwise near the parking, where programs run."""
    if np.ptp(now := pulser.rest[list(qubits)]) < SAME:
        return float(now.mean())
    return clear_place(pulser, qubits, np.c_[-SEARCHED, SEARCHED].ravel())


def sittings(
    device: Device, couplers: Sequence[str], move: float, together: bool
) -> Iterator[Sitting]:
    """A pair that idles together is held away from the other qubits, on two sides in turn.

    That keeps unknown couplings out, and leaves room for other pairs on the other side. The
    crosstalk of the move is in proportion to the side, so a fit can take it out.
    """

    def groups(names: Sequence[str]) -> list[list[str]]:
        return apart(device.graph, names, 2) if together else [[name] for name in names]

    travelling = [name for name in couplers if not idle_together(device, qubits_of(name))]
    for group in groups(travelling):
        yield Sitting(dict.fromkeys(group, 0), {})
    waiting = groups([name for name in couplers if name not in travelling])
    while waiting:
        group = waiting.pop(0)
        free = [
            other for other in waiting if together and _qubits(group).isdisjoint(_qubits(other))
        ]
        partner = waiting.pop(waiting.index(free[-1])) if free else []
        for sides in ((1, -1), (-1, -2)):  # the second, where the arcs end too soon above
            turns = [
                _held(device, dict.fromkeys(group, one) | dict.fromkeys(partner, other), move)
                for one, other in (sides, sides[::-1])
            ]
            if all(_can_hold(device, turn.held) for turn in turns):
                break
        yield from (turns[0], turns[1]._replace(turn=1))


def can_park(device: Device, changes: Changes) -> bool:
    try:
        check_biases(device.updated(changes).parking, device)
    except InputError:
        return False
    return True


def _qubits(couplers: Sequence[str]) -> set[int]:
    return {qubit for name in couplers for qubit in qubits_of(name)}


def _held(device: Device, sides: Mapping[str, int], move: float) -> Sitting:
    idle = device.idle_frequencies - device.parking_frequency
    held = {
        qubit: float(idle[list(qubits_of(name))].mean() + side * move)
        for name, side in sides.items()
        for qubit in qubits_of(name)
    }
    return Sitting(sides, held)


def _can_hold(device: Device, held: Mapping[int, float]) -> bool:
    """With room for a detuned swap on top."""
    try:
        for room in (-device.g_max, device.g_max):
            check_biases(device.bias({qubit: at + room for qubit, at in held.items()}), device)
    except InputError:
        return False
    return True
