"""Any backend behind the setup's gains and bias tees.

On a flux line the chip gets gain·(volts of the AWG) + bias.gain·(volts of the DC source). Callers
speak of volts at the chip, and the backend inside of volts at its own outputs.
"""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from ses_control.backend.protocol import Backend, Part, ReadoutTrace, Resource
from ses_control.backend.ramps import Holder, UnknownBiasError
from ses_control.core.arrays import ComplexArray, FloatArray
from ses_control.core.errors import InputError, RunError
from ses_control.values.playback import Burst, Playback

if TYPE_CHECKING:
    from ses_control.backend.sources import BiasSources


class CabledBackend(Backend):
    """`biases` and `set_biases` are the AWGs' share alone. `shares` adds that of the DC sources."""

    def __init__(self, inner: Backend) -> None:
        super().__init__(inner.setup, inner.station)
        self.inner, self._lab_station = inner, inner.station
        self.offline, self.exclusive = inner.offline, inner.exclusive
        self.carries_rounding = inner.carries_rounding
        cables, graph = self.setup.cables, self.setup.device.graph
        self._flux, self._drive, self._readout = (
            np.array([cables[line].gain for line in lines])
            for lines in (graph.flux_lines, graph.drive_lines, graph.readout_lines)
        )
        self._returns = np.array([cables[line].return_gain for line in graph.readout_lines])
        self._has_tee = np.array([cables[line].bias is not None for line in graph.flux_lines])
        self._biases = {line: cable.bias for line, cable in cables.items() if cable.bias}
        self._converted: WeakKeyDictionary[Playback, Playback] = WeakKeyDictionary()
        self._sources: BiasSources | None = None
        self._opened = ExitStack()
        self._unopened: RunError | None = None
        self._check_biases()

    def owns(self, instrument: str, parameter: str) -> bool:
        return self.inner.owns(instrument, parameter) or any(
            bias.claims(instrument, parameter) for bias in self._biases.values()
        )

    def addresses_to_lock(self) -> Mapping[str, str]:
        return self.inner.addresses_to_lock()

    def capacity(self) -> Mapping[Resource, int]:
        return self.inner.capacity()

    def demand(self, playback: Playback, shots: int) -> Mapping[Resource, int]:
        try:
            return self.inner.demand(self._at_ports(playback), shots)
        except InputError as error:
            error.add_note("Any volts there are those at the instrument, before `cabling`.")
            raise

    def dac_steps(self) -> FloatArray:
        return np.asarray(self.inner.dac_steps() * np.abs(self._flux))

    def open(self) -> None:
        self._opened.callback(self.inner.close)
        self.inner.to_park, self._unopened = self.to_park, None
        try:
            self.inner.open()
        except RunError as failure:
            if not (self.to_park and self._biases):  # else the DC sources can still be ramped
                raise
            self._unopened = failure
        self.station = self.inner.station
        if self._biases:
            from ses_control.backend.sources import BiasSources  # a dry run needs no QCoDeS

            self._sources = self._opened.enter_context(BiasSources(self.inner, self._lab_station))
            self._sources.open()
            self.station = self._sources.station

    def identify(self) -> Mapping[str, str]:
        return {**(self._sources.identify() if self._sources else {}), **self.inner.identify()}

    def shares(self, volts: FloatArray) -> list[tuple[Holder, FloatArray]]:
        """Who holds how much of these biases."""
        steady = np.where(self._has_tee, volts, 0.0)
        return [(self, volts - steady), *([(self._sources, steady)] if self._sources else [])]

    def biases(self) -> FloatArray:
        if self._unopened:
            raise self._unopened
        try:
            return np.asarray(self.inner.biases() * self._flux)
        except UnknownBiasError as error:
            error.volts = error.volts * self._flux
            raise

    def set_biases(self, volts: FloatArray) -> None:
        self.inner.set_biases(volts / self._flux)

    def play(self, parts: Sequence[Part], rng: np.random.Generator) -> list[ComplexArray]:
        played = [part._replace(playback=self._at_ports(part.playback)) for part in parts]
        points = self.inner.play(played, rng)
        if self._sources:
            self._sources.confirm(parts[0].playback.idle)
        return [iq / self._returns for iq in points]

    def trace(self, part: Part, rng: np.random.Generator) -> ReadoutTrace:
        """It stays in volts at the digitizer, to show whether those fit its range."""
        return self.inner.trace(part._replace(playback=self._at_ports(part.playback)), rng)

    def stop(self) -> None:
        if self._unopened:
            raise self._unopened
        self.inner.stop()

    def close(self) -> None:
        self._opened.close()

    def _at_ports(self, playback: Playback) -> Playback:
        if playback not in self._converted:
            steady, readout = np.where(self._has_tee, playback.idle, 0.0), playback.readout
            self._converted[playback] = replace(
                playback,
                idle=(playback.idle - steady) / self._flux,
                flux=tuple(
                    Burst(burst.start, (burst.volts - steady[:, None]) / self._flux[:, None])
                    for burst in playback.flux
                ),
                drive={
                    qubit: tuple(
                        replace(t, envelope=t.envelope / self._drive[qubit]) for t in tones
                    )
                    for qubit, tones in playback.drive.items()
                },
                readout=replace(
                    readout, amplitudes=tuple((readout.amplitudes / self._readout).tolist())
                ),
            )
        return self._converted[playback]

    def _check_biases(self) -> None:
        for line, bias in self._biases.items():
            name, _, parameter = bias.parameter.partition(".")
            if self.inner.owns(name, parameter):
                raise self.setup.error(
                    ("cabling", line, "bias", "parameter"),
                    f"{bias.parameter} belongs to the {self.setup.backend} backend. Name a "
                    "source of its own, or remove `bias` to let the line's port hold it.",
                )
