"""The Device's curves, fitted to what a simulated chip's circuit does at trial volts.

The chip file only says where to look, and gives the closed forms their numbers. Whatever those
forms then miss goes into tables.
"""

from itertools import product
from typing import Any

import numpy as np

from ses_control.core.arrays import FloatArray, IntArray
from ses_control.device.curves import Arc
from ses_control.device.hamiltonian import RATIOS
from ses_control.device.layout import SHIFTS
from ses_control.device.tables import Correction
from ses_instruments.chip import Chip

Part = dict[str, Any]

ARC_FIELDS = ("max_frequency", "anharmonicity", "asymmetry")
MODE_FIELDS = ("to_first", "to_second", "direct")
SCAN = np.linspace(0, 0.5, 801)  # flux quanta from the sweet spot
QUBIT_FLUX, COUPLER_FLUX = 0.15, 0.25  # near which each is used
ARC_KNOTS, TABLE_KNOTS = 9, 25
ARC_DEPTH = 1e9  # Hz below the parking frequency, down to which an arc is matched
TABLE_REACH = 1.5  # of g_max
NEGLIGIBLE = 100.0  # Hz


class Scans:
    """Each line is swept over half a flux quantum, while the others hold parked qubits."""

    def __init__(self, chip: Chip, parking_frequency: float, g_max: float) -> None:
        self._circuit, self._parking, self._g_max = chip.circuit, parking_frequency, g_max
        self._graph, self._parts = chip.truth.layout, list[Any](chip.truth.all_lines())
        self._counter_rotating = getattr(getattr(chip.truth, "effects", 0), "counter_rotating", 0)
        ends = zip(self._circuit.rows.tolist(), self._circuit.columns.tolist(), strict=True)
        self._element = {pair: element for element, pair in enumerate(ends)}
        size = self._graph.size
        self._origins, self._periods = np.array(
            [
                _branch(part, QUBIT_FLUX if line < size else COUPLER_FLUX)
                for line, part in enumerate(self._parts)
            ]
        ).T
        self._rest = self._origins.copy()
        qubits = np.arange(size)
        self._rest[qubits] = self._volts_nearest(qubits, self._swept(qubits)[:size], self._parking)

    def parts(self) -> list[Part]:
        """The keys of each flux line's curve."""
        size, lines = self._graph.size, np.arange(len(self._parts))
        if (size, size) in self._element:
            couplers, shifts = self._modes(lines[size:])
        else:
            couplers, shifts = self._tables(lines[size:])
        own = self._swept(lines[:size])[:size] - shifts[:, None]
        return [*(self._arc(line, own[line]) for line in lines[:size]), *couplers]

    def _modes(self, lines: IntArray) -> tuple[list[Part], FloatArray]:
        """The couplers, and how far they shift each qubit while they rest."""
        swept, found, shifts = self._swept(lines), [], np.zeros(self._graph.size)
        for line, pair in zip(lines, self._graph.tunable, strict=True):
            arc = self._arc(line, swept[line])
            own = {field: getattr(self._parts[line], field) for field in MODE_FIELDS}
            own |= {"exponent": 0.0, "counter_rotating": float(self._counter_rotating)}
            correction = arc.pop("correction", None)
            found.append({"curve": {"kind": "mode"} | arc | own, "correction": correction})
            virtual = own["counter_rotating"] / (swept[line, 0] + self._parking)
            shifts[list(pair)] -= virtual * np.square([own["to_first"], own["to_second"]])
        return found, shifts

    def _tables(self, lines: IntArray) -> tuple[list[Part], FloatArray]:
        """Likewise. They come to rest where they are off."""
        pairs = dict(zip(lines.tolist(), self._graph.tunable, strict=True))
        elements = [self._element[pair] for pair in pairs.values()]
        self._rest[lines] = self._volts_nearest(lines, self._swept(lines)[elements], 0)
        resting, found = self._circuit.hertz(self._rest[:, None]), {}
        shifts = np.zeros(self._graph.size)
        for group in _without_common_qubits(pairs):
            swept = self._swept(group)
            for line in group:
                ends, own = list(pairs[line]), self._element[pairs[line]]
                change, moved = swept[own] - resting[own], swept[ends] - resting[ends]
                ratios = moved @ change / (change @ change)
                columns = {"coupling": swept[own]}
                if np.abs(moved - np.outer(ratios, change)).max() > NEGLIGIBLE:
                    columns, ratios = columns | dict(zip(SHIFTS, moved, strict=True)), 0 * ratios
                found[line] = self._table(line, columns) | dict(zip(RATIOS, ratios, strict=True))
                shifts[ends] += ratios * resting[own]
        return [found[line] for line in lines], shifts

    def _table(self, line: int, columns: dict[str, FloatArray]) -> Part:
        """Over the stretch around the off point that programs can need."""
        volts = self._volts(line) - self._rest[line]
        off = np.abs(volts).argmin()
        beyond = np.flatnonzero(np.abs(columns["coupling"]) > TABLE_REACH * self._g_max)
        used = slice(
            beyond[beyond < off].max(initial=0), beyond[beyond > off].min(initial=len(SCAN))
        )
        table = _fitted_table(volts[used], {k: v[used] for k, v in columns.items()}, TABLE_KNOTS)
        return {"curve": table | {"offset": self._rest[line]}}

    def _arc(self, line: int, frequency: FloatArray) -> Part:
        arc = {field: getattr(self._parts[line], field) for field in ARC_FIELDS}
        arc |= {"sweet_spot": self._origins[line], "flux_period": self._periods[line]}
        used = frequency > self._parking - ARC_DEPTH
        volts = self._periods[line] * SCAN[used]
        closed = Arc.values(
            {field: np.array([[value]]) for field, value in arc.items()}, volts[None]
        )
        missed = frequency[used] - closed["frequency"][0]
        if np.abs(missed).max() < NEGLIGIBLE:
            return arc
        return arc | {"correction": _fitted_table(volts, {"frequency": missed}, ARC_KNOTS)}

    def _volts(self, line: int) -> FloatArray:
        return np.asarray(self._origins[line] + self._periods[line] * SCAN)

    def _swept(self, lines: IntArray) -> FloatArray:
        felt = np.repeat(self._rest[:, None], len(SCAN), axis=1)
        felt[lines] = self._origins[lines, None] + np.outer(self._periods[lines], SCAN)
        return self._circuit.hertz(felt)

    def _volts_nearest(self, lines: IntArray, swept: FloatArray, wanted: float) -> FloatArray:
        """Where each row of `swept` first crosses that value, or else comes closest."""
        found = []
        for line, off in zip(lines, swept - wanted, strict=True):
            volts, crossings = self._volts(line), np.flatnonzero(off[:-1] * off[1:] < 0)
            if len(crossings):
                at = crossings[0]
                found.append(
                    volts[at] + (volts[at + 1] - volts[at]) * off[at] / (off[at] - off[at + 1])
                )
            else:
                found.append(volts[np.abs(off).argmin()])
        return np.array(found)


def _branch(part: Any, flux: float) -> tuple[float, float]:
    """Of all the copies of a periodic curve, the sweet spot and period of that nearest 0 V."""
    period = part.flux_period
    first = part.sweet_spot - period * round(part.sweet_spot / period)
    copies = ((first + k * period, sign * period) for k, sign in product((0, -1, 1), (1, -1)))
    return min(copies, key=lambda copy: abs(copy[0] + flux * copy[1]))


def _without_common_qubits(pairs: dict[int, tuple[int, int]]) -> list[IntArray]:
    """Groups of lines whose couplers can be swept at once."""
    groups: list[tuple[set[int], list[int]]] = []
    for line, pair in pairs.items():
        if not (group := next((each for each in groups if each[0].isdisjoint(pair)), None)):
            groups.append(group := (set(), []))
        group[0].update(pair)
        group[1].append(line)
    return [np.array(lines) for _, lines in groups]


def _fitted_table(volts: FloatArray, columns: dict[str, FloatArray], count: int) -> Part:
    """By least squares, with the knots closer where the first column is steep."""
    moves = np.abs(np.diff([volts, next(iter(columns.values()))]))
    way = np.r_[0, np.cumsum((moves / moves.sum(axis=1, keepdims=True)).sum(axis=0))]
    knots = np.sort(np.interp(np.linspace(0, way[-1], count), way, volts)).round(6)
    numbers = {"volts": knots[None], "coupling": 0 * knots[None]}
    basis = Correction.slopes(numbers, volts[None])["coupling"]["coupling"][0].T
    fitted = {name: np.linalg.lstsq(basis, values)[0].round() for name, values in columns.items()}
    return {"kind": "table", "volts": knots} | fitted
