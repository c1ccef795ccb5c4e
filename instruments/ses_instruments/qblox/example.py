"""The offline Qblox lab that `ses init` writes."""

from itertools import count

from ses_control.backend import LabRequest
from ses_instruments.offline.scaffold import graph_of, offline_lab
from ses_instruments.qblox.hardware import OUTPUTS, SEQUENCERS, SLOTS

HARDWARE = """\
backend: qblox
sample_rate: 1 GHz
options:
  chip: chip.yaml           # FOR THE LAB: remove this line. With it, the Cluster is simulated.
  time_of_flight: 200 ns    # FOR THE LAB: measure it, from a readout tone to its return
  # rf_latency: 10 ns       # FOR THE LAB: measure it, from a flux pulse to a microwave pulse

# As in a QCoDeS Station file. The wiring says what each slot holds: a QCM for flux lines,
# a QCM-RF for drive lines, and a QRM-RF for up to six readout lines.
instruments:
{clusters}
"""

CLUSTER = """\
  cluster{number}:
    type: qblox_instruments.Cluster
    # init: {{identifier: 192.168.0.{host}}}   # FOR THE LAB: uncomment, and give its IP address"""


def lab_files(request: LabRequest) -> dict[str, str]:
    graph = graph_of(request)
    slots = count()
    wiring = {}
    for lines, per_module, outputs in (
        (graph.flux_lines, OUTPUTS["QCM"], OUTPUTS["QCM"]),
        (graph.drive_lines, OUTPUTS["QCM-RF"], OUTPUTS["QCM-RF"]),
        (graph.readout_lines, SEQUENCERS, OUTPUTS["QRM-RF"]),
    ):
        for index, line in enumerate(lines):
            if index % per_module == 0:
                cluster, slot = divmod(next(slots), SLOTS)
            wiring[line] = f"cluster{cluster + 1}.module{slot + 1}.out{index % outputs}"
    clusters = [CLUSTER.format(number=each + 1, host=each + 2) for each in range(cluster + 1)]
    return offline_lab(request, HARDWARE.format(clusters="\n".join(clusters)), wiring)
