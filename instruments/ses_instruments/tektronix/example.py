"""The Tektronix lab that `ses init` writes."""

from itertools import count

from ses_control.backend import LabRequest
from ses_control.files.units import show
from ses_instruments.chip.truth import RESONATORS_PER_FEEDLINE, nominal_resonator
from ses_instruments.offline.scaffold import graph_of, offline_lab
from ses_instruments.tektronix.limits import CHANNELS

# Each carrier stays clear of the qubits and resonators, which its leakage would drive.
DRIVE_CARRIER = 5.42e9
READOUT_CARRIER_SHIFT = 12.5e6  # from the middle of a feedline's tones, so that no image hits one

HARDWARE = """\
backend: tektronix
sample_rate: 1 GHz          # up to 2.5 GHz

# This setup runs offline. For the lab: remove `chip`, name your digitizer, give each instrument
# its address, and match the channels to your cables. docs/tektronix.md shows the cabling.
options:
  chip: chip.yaml           # emulate every instrument, with this simulated chip behind them
  amplitude: 1.5 V          # peak to peak; 0.75 V at most without option DC
  start_marker: {start}    # its marker 1 goes to Trigger A of every unit; this unit leads
  digitizer_marker: {trigger}   # its marker 1 goes to the digitizer's trigger
  trigger_level: 0.5 V
  # offset_check: in progress   # real units hold no bias until an oscilloscope has shown they can
  # scope_marker: {trigger}      # its marker 2 rises as each shot begins
  # mixers: {{d1: {{offset_i: 2 mV, gain: 1.01, phase: -1 deg}}, r1: auto}}
  digitizer:
    type: ses_instruments.mock.triggered.TriggeredMockDigitizer
    settings: {{instrument: mock_digitizer}}
  sources:                  # the channels on each source's I and Q, its carrier, and dBm
{sources}

# As in a QCoDeS Station file. Offline, addresses are ignored.
instruments:
{instruments}
  mock_digitizer:
    type: ses_instruments.mock.digitizer.MockDigitizer
"""

SOURCE = "    {name}: {{i: {i}, q: {q}, frequency: {frequency}, power: {power}}}"

INSTRUMENT = """\
  {name}:
    type: qcodes.instrument_drivers.{driver}
    # address: TCPIP::HOST::INSTR"""


def lab_files(request: LabRequest) -> dict[str, str]:
    graph = graph_of(request)
    size = request.qubits
    ports = (f"awg{index // CHANNELS + 1}.ch{index % CHANNELS + 1}" for index in count())
    start, trigger = next(ports), next(ports)

    tones = {line: f"drive{qubit + 1}" for qubit, line in enumerate(graph.drive_lines)}
    carriers = dict.fromkeys(tones.values(), (DRIVE_CARRIER, 10))
    for feedline, first in enumerate(range(0, size, RESONATORS_PER_FEEDLINE), 1):
        lines = graph.readout_lines[first : first + RESONATORS_PER_FEEDLINE]
        tones |= dict.fromkeys(lines, f"readout{feedline}")
        middle = (nominal_resonator(0) + nominal_resonator(len(lines) - 1)) / 2
        carriers[f"readout{feedline}"] = (middle + READOUT_CARRIER_SHIFT, 4)
    sources = [
        SOURCE.format(
            name=name, i=next(ports), q=next(ports), frequency=show(hertz, "Hz", 9), power=power
        )
        for name, (hertz, power) in carriers.items()
    ]
    flux = {line: next(ports) for line in graph.flux_lines}

    units = int(list(flux.values())[-1].partition(".")[0].removeprefix("awg"))
    drivers = {f"awg{unit + 1}": "tektronix.TektronixAWG5208" for unit in range(units)}
    drivers |= dict.fromkeys(carriers, "rohde_schwarz.RohdeSchwarzSGS100A")
    hardware = HARDWARE.format(
        start=start,
        trigger=trigger,
        sources="\n".join(sources),
        instruments="\n".join(INSTRUMENT.format(name=n, driver=d) for n, d in drivers.items()),
    )
    return offline_lab(request, hardware, flux | tones)
