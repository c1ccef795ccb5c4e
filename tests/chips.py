"""Shots written by hand for a simulated chip, with no setup or sequencer."""

import numpy as np

from ses_control.backend import LabRequest
from ses_control.values.playback import Tone
from ses_instruments.chip import Acquisition, Outputs, Trace
from ses_instruments.chip.truth import nominal_resonator
from ses_instruments.offline.draw_circuits import draw_circuit
from ses_instruments.offline.scaffold import graph_of
from ses_instruments.offline.twin import direct_cables

RATE = 1e9


def drawn(chip, qubits, graph="chain", seed=0, **more):
    """The truth of a gmon or transmon chip, with every line on a port of its own name."""
    request = LabRequest(qubits, chip, False, seed, graph, **more)
    return draw_circuit(request, graph_of(request), direct_cables(graph_of(request)))


def pulse(start, frequency, turn):
    """`turn` times π, for a qubit of 500 MHz per volt."""
    return Tone(start, frequency, 0.1 * complex(turn) * np.sin(np.pi * np.r_[0.5:20] / 20) ** 2)


def outputs_of(graph, idle, tones, readout, flux=None, probes=None, delay=0, volts=0.02):
    """`flux` is a first sample and swings (lines, samples); `tones` go by qubit."""
    traces = {
        name: Trace(rest, [] if flux is None else [(flux[0], rest + flux[1][line])])
        for line, (name, rest) in enumerate(zip(graph.flux_lines, idle, strict=True))
    }
    probes = map(nominal_resonator, range(graph.size)) if probes is None else probes
    channels = list(zip(graph.readout_lines, probes, strict=True))
    played = {graph.drive_lines[qubit]: each for qubit, each in tones.items()}
    played |= {port: [Tone(readout, f, np.full(1000, volts + 0j))] for port, f in channels}
    return Outputs(RATE, traces, played, Acquisition(readout + delay, 1000, channels), 200e-6)
