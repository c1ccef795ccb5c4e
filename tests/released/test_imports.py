"""A lab's backend or routine may import from where the first release had things."""

from importlib import import_module

import numpy as np
import pytest

RELEASED = {
    "ses_control.arrays": "FloatArray frozen",
    "ses_control.backend.connection": "UnknownBiasError gather_biases",
    "ses_control.device": "Changes Coupler Device Qubit",
    "ses_control.errors": "InputError RunError SesWarning",
    "ses_control.fidelity": "classical_infidelity process_infidelity",
    "ses_control.files.schema": "Count Hertz Model Seconds Volts",
    "ses_control.lab": "check_setup init_lab",
    "ses_control.playback": "Burst Playback Readout Tone",
    "ses_control.program": "Program Step",
    "ses_control.sequencer": "Schedule Sequenced schedule_program sequence",
    "ses_control.setup": "Setup Timing load_setup",
    "ses_control.storage.result": "Result",
    "ses_instruments.mock.chip": "Acquisition Chip ChipTruth Outputs Trace read_truth",
    "ses_instruments.mock.chip.truth": "ChipTruth nominal_resonator",
    "ses_instruments.mock.scaffold": "offline_lab",
    "ses_instruments.mock.twin": "TwinBackend direct_cables direct_outputs",
    "ses_instruments.tektronix.emulator.scpi": "ScpiError ScpiInstrument",
    "ses_instruments.tektronix.emulator.server": "Server",
}


@pytest.mark.parametrize("module", RELEASED)
def test_a_released_module_still_has_its_names(module):
    assert set(RELEASED[module].split()) <= set(dir(import_module(module)))


def test_a_moved_class_is_the_same_class():
    from ses_control.errors import InputError

    assert InputError is import_module("ses_control").InputError


def test_the_lines_of_a_complete_graph_follow_from_its_size():
    from ses_control import graph

    assert graph.flux_lines(3) == ("q1", "q2", "q3", "c1_2", "c1_3", "c2_3")
    assert graph.to_lines(graph.to_matrices(np.arange(6.0))).tolist() == [*range(6)]
