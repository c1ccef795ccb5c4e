"""No signal cuts the way to the safe state short."""

import signal

import pytest

import mock_faults
from conformance import rig
from ses_control.backend import connect, create_backend
from ses_control.core.errors import RunError
from ses_control.core.signals import ENDINGS


@pytest.mark.parametrize("number", [signal.SIGINT, *ENDINGS])
def test_signals_unwind_a_run_and_wait_while_it_parks(tmp_path, monkeypatch, number):
    backend = create_backend(rig.make_lab(tmp_path, "mock", 2))
    move, before = backend.set_biases, signal.getsignal(number)
    if before is signal.SIG_IGN:
        pytest.skip("The tests run under nohup, or in the background.")

    def move_and_signal(volts):
        move(volts)
        signal.raise_signal(number)

    with pytest.raises(KeyboardInterrupt), connect(backend) as connection:  # noqa: PT012
        rig.play(connection, [rig.excite(backend.setup, 0, connection.parking + 0.05)])
        assert mock_faults.state(backend)[1]
        monkeypatch.setattr(backend, "set_biases", move_and_signal)
        connection.hold(connection.parking + 0.1)
    rig.assert_safe(mock_faults.state(backend), backend)
    assert signal.getsignal(number) is before


def test_a_held_signal_does_not_hide_that_the_safe_state_was_missed(tmp_path, monkeypatch):
    backend = create_backend(rig.make_lab(tmp_path, "mock", 2))

    def fail():
        signal.raise_signal(signal.SIGTERM)
        raise RunError("mock_rf1 is gone.")

    with pytest.raises(KeyboardInterrupt) as caught, connect(backend) as connection:  # noqa: PT012
        connection.hold(connection.parking)
        monkeypatch.setattr(backend, "stop", fail)
    assert caught.value.__notes__ == ["The safe state was NOT reached; check the outputs."]
