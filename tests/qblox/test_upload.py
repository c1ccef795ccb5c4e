"""The vendor's driver prints the assembler's log when an upload fails, whatever the cause."""

from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from ses_instruments.qblox import running


@pytest.mark.parametrize(
    ("error", "said"), [(KeyboardInterrupt(), ""), (RuntimeError("Failed."), "Failed. line 3")]
)
def test_the_log_goes_into_the_error_and_not_to_the_terminal(error, said, capsys):
    def fail(sequence):
        print("line 3")
        raise error

    clusters = SimpleNamespace(sequencer=lambda _: nullcontext(SimpleNamespace(sequence=fail)))
    with pytest.raises(type(error)):
        running.upload(clusters, None, {})
    assert " ".join(error.args) == said
    assert not capsys.readouterr().out
