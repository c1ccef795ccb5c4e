"""q1simulator's Cluster, with fast sequencers and the settings that a real one powers up with."""

from collections.abc import Callable, Iterator, Mapping
from importlib.metadata import version
from typing import Any

import q1simulator

from ses_control.core.arrays import ComplexArray
from ses_instruments.qblox import hardware
from ses_instruments.qblox.hardware import Kind, Module, Sequencer
from ses_instruments.qblox.offline.sequencer import Alone, OnePassCore, SparseRenderer
from ses_instruments.qblox.vendor import old_qcodes_names

POWER_UP = {"_offset": 0.0, "_att": 0, "_lo_en": False, "_trigger_en": False}
SEQUENCER_POWER_UP = {
    "sync_en": False,
    "offset_awg_path0": 0.0,
    "offset_awg_path1": 0.0,
    "marker_ovr_en": False,
    "marker_ovr_value": 0,
}


class SimulatedCluster(q1simulator.Cluster):  # type: ignore[misc]
    """A started sequencer stays RUNNING until whatever is cabled to the Cluster runs it."""

    simulated = True

    def __init__(self, name: str, modules: Mapping[int, Kind]) -> None:
        with old_qcodes_names():
            super().__init__(name, dict(modules), isa_version=(1, 0))
        self.slots = {
            Module(name, slot, kind): self._modules[slot] for slot, kind in modules.items()
        }
        self.on_start: Callable[[], None] = lambda: None
        self._scheduler.start_sequencer = self._started
        self._power_up()

    def get_idn(self) -> dict[str, str]:
        firmware = f"q1simulator {version('q1simulator')}"
        return {"model": "simulated Cluster", "serial_number": "none", "firmware": firmware}

    def reset(self) -> None:
        super().reset()
        self._power_up()

    def close(self) -> None:
        """Free the name. As on a real Cluster, the outputs stay as they are."""
        self.remove_instance(self)

    def clear_sequencer_flags(self, slot: int) -> None:
        for sequencer in self._modules[slot].sequencers:
            sequencer.q1core.errors.clear()
            sequencer.rt_renderer.errors.clear()

    def all_sequencers(self) -> Iterator[tuple[Sequencer, Any]]:
        for module, driver in self.slots.items():
            for index in range(hardware.SEQUENCERS):
                yield Sequencer(module, index), driver.sequencers[index]

    def receive(self, sequencer: Sequencer, iq: ComplexArray) -> None:
        """One pulse on the trigger input for each IQ point, which then arrives at a sequencer."""
        driver = self.slots[sequencer.module].sequencers[sequencer.index]
        address = self.ext_trigger_input_trigger_en() and self.ext_trigger_input_trigger_address()
        if driver.run_state != "RUNNING" or driver.q1core.trigger != address:
            return
        driver.run()
        for loop in driver.q1core.loops:
            driver.rt_renderer.record(loop, iq[: loop.shots])
            if len(iq) < loop.shots:
                driver.run_state = "RUNNING"
            iq = iq[loop.shots :]

    def _started(self, sequencer: Any) -> None:
        sequencer.run_state = "RUNNING"
        self.on_start()

    def _power_up(self) -> None:
        for part in (self, *self.slots.values()):
            for name, parameter in part.parameters.items():
                for ending, value in POWER_UP.items():
                    if name.endswith(ending):
                        parameter(value)
        for sequencer, driver in self.all_sequencers():
            driver.rt_renderer = SparseRenderer(driver.name)
            driver.q1core = OnePassCore(
                driver.name, driver.rt_renderer, sequencer.module.acquires, Alone()
            )
            driver.sequence.snapshot_exclude = True
            for name, value in SEQUENCER_POWER_UP.items():
                driver.parameters[name](value)
        for module, driver in self.slots.items():
            driver.disconnect_outputs()
            if module.acquires:
                driver.disconnect_inputs()
