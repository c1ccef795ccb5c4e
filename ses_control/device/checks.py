"""What must hold between the parts of a Device."""

from typing import TYPE_CHECKING

from ses_control.device.crosstalk import check_matrices
from ses_control.device.keys import show_value
from ses_control.device.mode import Mode
from ses_control.files.location import LocatedError
from ses_control.files.units import show
from ses_control.values.graph import coupler_name

if TYPE_CHECKING:
    from ses_control.device.parameters import Device


def check_device(device: "Device") -> None:
    check_matrices(device)
    _check_strays(device)
    if 0 < (device.detuning_max or 0) < 1e3:
        raise LocatedError(("detuning_max",), "detuning_max needs a unit, as in 100 MHz.")
    for name, qubit in device.qubits.items():
        if qubit.top_frequency <= device.parking_frequency:
            raise ValueError(
                f"{name} tops out at {show(qubit.top_frequency, 'Hz')}, so it cannot park at "
                f"{show(device.parking_frequency, 'Hz')}. Lower parking_frequency."
            )
        if (qubit.idle_frequency or 0) > qubit.top_frequency:
            raise LocatedError(
                ("qubits", name),
                f"{name} tops out at {show(qubit.top_frequency, 'Hz')}, so it cannot idle at "
                f"{show_value('idle_frequency', qubit.idle_frequency)}. Lower idle_frequency.",
            )
    for name, coupler in device.couplers.items():
        if (largest := max(map(abs, coupler.bounds(device.g_max)))) > device.g_max:
            raise LocatedError(
                ("couplers", name),
                f"{name} reaches {show(largest, 'Hz')}, beyond g_max = "
                f"{show(device.g_max, 'Hz')}. Raise g_max, which bounds every coupling.",
            )


def _check_strays(device: "Device") -> None:
    if not device.strays:
        return
    modes = [name for name, part in device.lines.items() if isinstance(part.curve, Mode)]
    names, taken = {*device.qubits, *modes}, set()
    for first, second in device.graph.pairs:
        ends = device.graph.qubit_names[first], device.graph.qubit_names[second]
        own = coupler_name(first, second)
        taken |= {frozenset(ends), *(frozenset((end, own)) for end in ends)}
    for key in device.strays:
        pair = frozenset(key.split("-"))
        if key.count("-") != 1 or len(pair & names) != 2:
            fault = "must name two qubits or coupler modes, as in q1-q5 or c1_2-c2_3"
        elif pair in taken:
            fault = "is set already, by a coupler or another stray. Remove it"
        else:
            taken.add(pair)
            continue
        raise LocatedError(("strays", key), f"The stray coupling {key} {fault}.")
