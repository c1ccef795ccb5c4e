"""Which of a coupler's numbers a chevron moves, whatever the kind of its curve."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ses_control.core.arrays import FloatArray, IntArray
from ses_control.device import Changes, Device
from ses_control.device.flux_model import FluxModel
from ses_control.device.kinds import Parameter
from ses_control.device.tables import Table
from ses_control.values.graph import qubits_of

# By field, in units of the widths that the kinds give for a good data sheet.
WIDER = {
    "zero": 4, "strength": 2, "period": 3, "skew": 3, "pull_first": 1, "pull_second": 1,
    "sweet_spot": 10, "flux_period": 0.5, "max_frequency": 0.5, "to_first": 1, "to_second": 1,
    "direct": 1.5, "offset": 4, "fixed": 3, "tail": 1.5, "tail_time": 1,
    "shift_ratio_first": 1.5, "shift_ratio_second": 1.5,
}  # fmt: skip
# A table moves by polynomials over its volts. These are their widths by degree, in units of g_max.
BENDS = {
    "coupling": (0.25, 0.4, 0.2, 0.1, 0.04, 0.02),
    "shift_first": (0, 0, 0.05),
    "shift_second": (0, 0, 0.05),
}
RATIOS = ("shift_ratio_first", "shift_ratio_second")
TAIL = ("tail", "tail_time")
WHOLE_CURVE = (WIDER.keys() | BENDS.keys()) - {"offset"}
OFF_POINT = frozenset({"zero", "offset", "sweet_spot", "direct", "to_first", "to_second", *TAIL})
KNOTS, MARGIN = 11, 0.06


@dataclass(frozen=True, eq=False)
class _Free:
    name: str
    parameter: Parameter
    entries: IntArray
    basis: FloatArray
    """How each entry (row) moves with each of its share of the fit's parameters."""

    def moved(self, x: FloatArray) -> FloatArray:
        values, step = self.parameter.values.copy(), self.basis @ x
        own = values[self.entries]
        values[self.entries] = own * np.exp(step) if self.parameter.by_factors else own + step
        return values.clip(*self.parameter.bounds)


class Freedom:
    """`pair` is the model of the coupler and its two qubits, in which it is named c1_2."""

    def __init__(self, device: Device, coupler: str, pair: FluxModel, fields: Collection[str]):
        self._coupler, self._pair, self._free = coupler, pair, []
        curve = device.couplers[coupler].curve
        for name, parameter in pair.parameters.items():
            field = name.removeprefix("curve.")
            entries = np.flatnonzero(np.char.startswith(parameter.keys, "c1_2."))
            if field not in fields or not len(entries):
                continue
            if isinstance(curve, Table) and field in BENDS:
                across = np.interp(curve.volts, [curve.volts[0], curve.volts[-1]], [-1, 1])
                bends = np.polynomial.chebyshev.chebvander(across, len(BENDS[field]) - 1)
                basis = device.g_max * (bends * BENDS[field])[:, np.flatnonzero(BENDS[field])]
            elif field in RATIOS and not isinstance(curve, Table):
                continue  # a closed form that needs them is given up for a table
            else:
                basis = np.diag(WIDER[field] * parameter.widths[entries])
            self._free.append(_Free(name, parameter, entries, basis))
        self._stops = np.cumsum([free.basis.shape[1] for free in self._free])
        self.size = int(self._stops[-1])

    def values(self, x: FloatArray) -> dict[str, FloatArray]:
        shares = np.split(x[: self.size], self._stops[:-1])
        return {free.name: free.moved(own) for free, own in zip(self._free, shares, strict=True)}

    def model(self, x: FloatArray) -> FluxModel:
        return self._pair.with_values(self.values(x))

    def changes(self, x: FloatArray) -> dict[str, float]:
        values = self.values(x)
        return {
            self._coupler + str(free.parameter.keys[entry]).removeprefix("c1_2"): float(value)
            for free in self._free
            for entry, value in zip(free.entries, values[free.name][free.entries], strict=True)
        }


def as_table(device: Device, coupler: str, felt: FloatArray) -> Changes:
    """A coupler's closed form as a table over the volts that it has felt, and a little more."""
    pair = device.model.restricted(device.graph.lines_among(qubits_of(coupler))).hamiltonian
    (block,) = (block for block in pair.curves if 2 in block.lines)
    origin, margin = float(pair.origins[2, 0]), MARGIN * np.ptp(felt)
    volts = np.linspace(felt.min() - margin, felt.max() + margin, KNOTS) - origin
    columns = {
        role: values[0].tolist()
        for role, values in block.kind.values(block.numbers, volts[None]).items()
    }
    return {
        f"{coupler}.curve": {"kind": "table", "volts": volts.tolist(), "offset": origin, **columns}
    }


def unturned(device: Device, couplers: Collection[str]) -> Device:
    """For aiming probes: without the end rows in which a table turns back, so that it runs on.

    A fit knows its ends least, and no probe would else go beyond a turn that it has made up.
    """
    changes = {}
    for name in couplers:
        if not isinstance(table := device.couplers[name].curve, Table):
            continue
        first, last = sorted((np.argmin(table.coupling), np.argmax(table.coupling)))
        if 1 < last - first < len(table.volts) - 1:
            rows = {key: getattr(table, key)[first : last + 1] for key in ("volts", *table.columns)}
            changes[f"{name}.curve"] = table.model_dump() | rows
    return device.updated(changes) if changes else device
