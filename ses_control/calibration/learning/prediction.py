"""The chances of each outcome of some probes, and their derivatives by every free parameter.

With ψ(t) the state and W(t) the evolution from t to the readout, a change δH during dt changes
the final amplitudes by −i·dt·W·δH·ψ. The chain rule carries that back through the transfer
curves, the crosstalk and the lines.
"""

import numpy as np

from ses_control.calibration.learning.outcomes import outcome_matrix
from ses_control.calibration.learning.parameters import READOUT, Parameters, Values
from ses_control.calibration.learning.probes import Probes
from ses_control.core.arrays import ComplexArray, FloatArray, IntArray
from ses_control.device.lines import cells_per_sample
from ses_control.dynamics import Decoherence, unitary_path
from ses_control.sequencer.schedule import hamiltonians

LINE_FIELDS = ("delay", "bandwidth", "tail", "tail_time")


class Prediction:
    """Arrays are indexed [probe, line, final qubit, cell], as far as they have those axes."""

    def __init__(
        self, parameters: Parameters, values: Values, probes: Probes, chosen: slice
    ) -> None:
        self._parameters, self._values, self._rate = parameters, values, probes.sample_rate
        self._model = model = parameters.model(values)
        self._swings, durations = probes.waveforms(chosen)
        cells = cells_per_sample(self._rate)
        self._durations = np.repeat(durations / cells, cells, axis=1)
        self._arrived = model.lines.response(self._swings, self._rate)
        self._felt = parameters.rest[:, None] + model.mix(self._arrived)
        self.hertz = model.hertz_at(self._felt) * parameters.usable[:, None]
        # A common detuning changes nothing, and would only slow the series down.
        alive = parameters.usable[: model.qubits]
        self.hertz[:, : model.qubits] -= alive[:, None] * self.hertz[:, : model.qubits][
            :, alive
        ].mean(axis=1, keepdims=True)

        self._state, self._onward = _evolve(
            hamiltonians(self.hertz, model.graph), self._durations, probes.start[chosen]
        )
        final = self._state[..., -1]
        self._weighted = final.conj()[:, None, :, None] * self._onward
        occupations = np.abs(final) ** 2 + self._decoherence_shift(parameters.decoherence)
        self._levels = np.c_[1 - occupations.sum(axis=1), occupations].clip(0)
        self._readout = outcome_matrix(*(values[name] for name in READOUT))
        self.chances = self._levels @ self._readout.T

    def jacobian(self) -> FloatArray:
        """Of the chances by the vector of parameters: (probes, outcomes, parameters)."""
        by_occupation = self._readout[:, 1:] - self._readout[:, :1]
        blocks = self._occupation_derivatives()
        columns = [
            (self._by_readout(name) if name in READOUT else by_occupation @ blocks[name])[..., mask]
            for name, mask in self._parameters.free.items()
        ]
        return np.concatenate(columns, axis=-1) * self._parameters.slopes(self._values)

    def _decoherence_shift(self, decoherence: Decoherence) -> FloatArray:
        """The change of the occupations, to first order in duration/T2."""
        coherence = decoherence.damping[0, 1:]
        dephasing = 2 * coherence - np.diag(decoherence.damping)[1:]
        spans = np.pad(self._durations, ((0, 0), (0, 1))) + np.pad(
            self._durations, ((0, 0), (1, 0))
        )
        state, spans = self._state, spans[:, None] / 2
        lost = _contract(
            self._weighted, state * (coherence[:, None] * spans).astype(np.float32)
        ).real
        moved = _contract(
            np.abs(self._onward) ** 2, np.abs(state) ** 2 * dephasing[:, None] * spans
        )
        return np.asarray((moved - 2 * lost).sum(axis=-1, dtype=float))

    def _by_hertz(self) -> FloatArray:
        """Of each occupation by each line's value in each cell, by the trapezoid rule."""
        qubits = self._model.qubits
        rows, columns = self._model.graph.line_elements
        weighted, state = self._weighted, self._state[:, :, None]
        edges = (weighted[:, rows] * state[:, columns]).imag.copy()
        edges[:, qubits:] += (weighted[:, columns[qubits:]] * state[:, rows[qubits:]]).imag
        scale = 2 * np.pi * self._parameters.usable[:, None, None] * self._durations[:, None, None]
        return np.asarray((edges[..., 1:] + edges[..., :-1]) * scale.astype(np.float32))

    def _occupation_derivatives(self) -> dict[str, FloatArray]:
        """For each field, (probes, final qubit, the field's entries)."""
        model, free, qubits = self._model, self._parameters.free, self._model.qubits
        by_hertz = self._by_hertz()
        by_frequency, by_coupling = by_hertz[:, :qubits], by_hertz[:, qubits:]
        couplers = model.couplers
        level = self.hertz[:, qubits:] / couplers.strength[:, None]
        first, second = (by_frequency[:, ends[qubits:]] for ends in model.graph.line_elements)
        by_level = by_coupling * _per_line(couplers.strength[:, None])
        by_level += first * _per_line(2 * couplers.pull_first[:, None] * level)
        by_level += second * _per_line(2 * couplers.pull_second[:, None] * level)

        arcs = model.arcs.derivatives(self._felt[:, :qubits])
        reach = self._parameters.reach(self._values) / model.arcs.flux_period
        arcs["flux_period"] -= reach[:, None] * arcs["sweet_spot"]
        curves = couplers.derivatives(self._felt[:, qubits:])
        by_felt = np.concatenate(
            [
                by_frequency * _per_line(arcs.pop("volts")),
                by_level * _per_line(curves.pop("volts")),
            ],
            axis=1,
        )
        chains = {
            "strength": (by_coupling, level),
            "pull_first": (first, level**2),
            "pull_second": (second, level**2),
            **{name: (by_frequency, slope) for name, slope in arcs.items()},
            **{name: (by_level, slope) for name, slope in curves.items()},
        }
        probes, lines, _, cells = by_felt.shape
        if line_fields := [name for name in LINE_FIELDS if name in free]:
            mixing = self._values["crosstalk"].reshape(lines, lines).T.astype(np.float32)
            by_arrived = (mixing @ by_felt.reshape(probes, lines, -1)).reshape(by_felt.shape)
            for name in line_fields:
                chains[name] = by_arrived, model.lines.response(self._swings, self._rate, by=name)
        blocks = {name: _contract(*chain) for name, chain in chains.items() if name in free}
        if "crosstalk" in free:
            crossed = by_felt.reshape(probes, -1, cells) @ self._arrived.swapaxes(1, 2).astype(
                np.float32
            )
            blocks["crosstalk"] = (
                crossed.reshape(probes, lines, qubits, lines)
                .swapaxes(1, 2)
                .reshape(probes, qubits, -1)
            )
        return blocks

    def _by_readout(self, name: str) -> FloatArray:
        """The outcome matrix is linear in each single error, so a difference is exact."""
        step, columns = 0.01, []
        for nudge in step * np.eye(self._model.qubits):
            moved = self._values | {name: self._values[name] + nudge}
            slope = (outcome_matrix(*(moved[error] for error in READOUT)) - self._readout) / step
            columns.append(self._levels @ slope.T)
        return np.stack(columns, axis=-1)


def _evolve(
    matrices: FloatArray, durations: FloatArray, start: IntArray
) -> tuple[ComplexArray, ComplexArray]:
    """At each edge of the cells, ψ as [probe, qubit, edge] and W as [probe, from, to, edge].

    Single precision from here on: seven digits are far finer than shot noise, and twice as fast.
    """
    paths = np.array(
        [unitary_path(*each) for each in zip(matrices, durations, strict=True)],
        np.complex64,
    )
    paths = np.ascontiguousarray(np.moveaxis(paths, 1, -1))
    return paths[np.arange(len(start)), :, start], paths[:, None, :, :, -1].copy() @ paths.conj()


def _per_line(values: FloatArray) -> FloatArray:
    return values[..., None, :].astype(np.float32)


def _contract(
    sensitivity: np.typing.NDArray[np.inexact], change: np.typing.NDArray[np.inexact]
) -> FloatArray:
    """Sums over the cells, and gives [probe, final qubit, line]."""
    return np.asarray(
        (sensitivity @ change[..., None].astype(sensitivity.dtype))[..., 0].swapaxes(1, 2)
    )
