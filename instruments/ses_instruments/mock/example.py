"""The lab of mock instruments that `ses init` writes."""

from ses_control.backend import LabRequest
from ses_instruments.chip.truth import RESONATORS_PER_FEEDLINE
from ses_instruments.offline.scaffold import graph_of, offline_lab

HARDWARE = """\
backend: mock
sample_rate: 1 GHz
options:
  chip: chip.yaml           # the simulated chip behind the instruments

# As in a QCoDeS Station file. An AWG's `init` also takes bits, full_scale, granularity and memory.
instruments:
{awgs}
  mock_digitizer:
    type: ses_instruments.mock.digitizer.MockDigitizer
"""

AWG = """\
  {name}:
    type: ses_instruments.mock.awg.{kind}
    init: {{channels: {channels}}}"""


def lab_files(request: LabRequest) -> dict[str, str]:
    graph = graph_of(request)
    size = request.qubits
    channels = 8 if size <= 16 else 64

    def port(prefix: str, index: int) -> str:
        return f"{prefix}{index // channels + 1}.ch{index % channels + 1}"

    wiring = {line: port("mock_awg", index) for index, line in enumerate(graph.flux_lines)}
    for index, line in enumerate(graph.drive_lines):
        wiring[line] = port("mock_rf", index)
    for index, line in enumerate(graph.readout_lines):
        wiring[line] = port("mock_rf", size + index // RESONATORS_PER_FEEDLINE)
    awgs = [
        AWG.format(
            name=name, kind="MockAWG" if "awg" in name else "MockMicrowaveAWG", channels=channels
        )
        for name in dict.fromkeys(port.partition(".")[0] for port in wiring.values())
    ]
    return offline_lab(request, HARDWARE.format(awgs="\n".join(awgs)), wiring)
