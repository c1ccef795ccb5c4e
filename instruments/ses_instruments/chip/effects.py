"""The switches of a chip that is built from its circuit."""

from typing import Any

from pydantic import Field

from ses_control.files.schema import Model


def _switch(description: str, **without: Any) -> Any:
    """`without` has the values that the chip and its parts take when the effect is off."""
    return Field(True, description=description, json_schema_extra={"without": without})


class Effects(Model):
    asymmetry: bool = _switch("Of the SQUIDs.", asymmetry=0.0)
    decoherence: bool = _switch("T1 and T2.", t1=None, t2=None)
    thermal: bool = _switch("Qubits that are excited at rest.", thermal=0.0)
    frequency_noise: bool = _switch("From shot to shot.", frequency_noise=0.0)
    delays: bool = _switch("Of the flux lines.", delay=0.0)
    bandwidth: bool = _switch("The flux lines' first pole.", bandwidth=None)
    rounded_edge: bool = _switch("Two more poles.", rounding=0.0)
    settling: bool = _switch("Exponentials after a step.", settling=())
    reflection: bool = _switch("A late copy of a step.", reflection=0.0)
    crosstalk: bool = _switch("Between flux lines.", crosstalk=None, pulse_crosstalk=None)
    pulse_crosstalk: bool = _switch("That differs from a bias's.", pulse_crosstalk=None)
    drive_crosstalk: bool = _switch("Between drive lines.", drive_crosstalk=None)
    drive_phase: bool = _switch("Of each drive line.", drive_phase=0.0)
    resonator_flux: bool = _switch("Resonators follow their qubits' frequencies.")
    time_of_flight: bool = _switch("Of the readout tones.", time_of_flight=0.0)
    readout_crosstalk: bool = _switch("Beyond the overlap of the dips.", readout_crosstalk=None)
    readout_saturation: bool = _switch("A strong tone spoils the readout.", saturation=None)

    def without(self) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for name, field in type(self).model_fields.items():
            extra: Any = field.json_schema_extra
            values |= {} if getattr(self, name) else extra["without"]
        return values


class GmonEffects(Effects):
    coupler_curve: bool = _switch("Off, it is a cosine.", screening=0.0)
    coupler_shift: bool = _switch("Of the qubits, by about g.", shift_first=0.0, shift_second=0.0)


class TransmonEffects(Effects):
    coupler_modes: bool = _switch("Off, pairs keep their curves, with no strays or leakage.")
    counter_rotating: bool = _switch("The terms in 1/(f_c + f).")
