"""q1simulator's Cluster, with fast sequencers and the settings that a real one powers up with."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from importlib.metadata import version
from typing import Any

import q1simulator

from ses_instruments.qblox import hardware
from ses_instruments.qblox.hardware import Kind, Module, Sequencer
from ses_instruments.qblox.offline import settings
from ses_instruments.qblox.offline.sequencer import Alone, OnePassCore, SparseRenderer
from ses_instruments.qblox.settings import NO_MIXER
from ses_instruments.qblox.vendor import old_qcodes_names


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
        for module, driver in self.slots.items():
            settings.add_newer(driver, hardware.OUTPUTS[module.kind], module.kind == "QCM")
            _add_error_queue(driver)
            if module.is_rf:
                _add_mixer_routines(module, driver)
        for _, driver in self.all_sequencers():
            driver.store_scope_acquisition = partial(_store_scope, driver)
        for part in self._parts():
            settings.add_caches(part)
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

    def clear_sequencer_flags(self, slot: int, index: int) -> None:
        sequencer = self._modules[slot].sequencers[index]
        sequencer.q1core.errors.clear()
        sequencer.rt_renderer.errors.clear()

    def all_sequencers(self) -> Iterator[tuple[Sequencer, Any]]:
        for module, driver in self.slots.items():
            for index in range(hardware.SEQUENCERS):
                yield Sequencer(module, index), driver.sequencers[index]

    def _parts(self) -> list[Any]:
        return [self, *self.slots.values(), *(driver for _, driver in self.all_sequencers())]

    def _started(self, sequencer: Any) -> None:
        sequencer.run_state = "RUNNING"
        self.on_start()

    def _power_up(self) -> None:
        for part in self._parts():
            settings.power_up(part)
        for sequencer, driver in self.all_sequencers():
            driver.rt_renderer = SparseRenderer(driver.name)
            driver.q1core = OnePassCore(
                driver.name, driver.rt_renderer, sequencer.module.acquires, Alone()
            )
            driver.sequence.snapshot_exclude = True
        for module, driver in self.slots.items():
            driver.errors.clear()
            driver.disconnect_outputs()
            if module.acquires:
                driver.disconnect_inputs()


def _add_error_queue(module: Any) -> None:
    """From firmware 2.1 each module has its own. Append to `errors` to plant one."""
    module.errors = []
    module.get_num_system_error = lambda: len(module.errors)
    module.get_system_error = lambda: module.errors.pop(0)


def _add_mixer_routines(module: Module, driver: Any) -> None:
    """The mixers are flawless, so a routine clears the corrections, if it has an oscillator."""

    def clear(part: Any, output: int, values: Mapping[str, float]) -> None:
        if driver.parameters[f"{module.oscillator(output)}_en"]():
            for name, value in values.items():
                part.parameters[name](value)

    def sidebands(sequencer: Any) -> None:
        clear(sequencer, sequencer.output_selected_path.index("IQ"), NO_MIXER)

    for output in range(hardware.OUTPUTS[module.kind]):
        offsets = {f"out{output}_offset_path{path}": 0.0 for path in (0, 1)}
        setattr(driver, f"{module.oscillator(output)}_cal", partial(clear, driver, output, offsets))
    for sequencer in driver.sequencers:
        sequencer.sideband_cal = partial(sidebands, sequencer)


def _store_scope(sequencer: Any, name: str) -> None:
    samples, shots = sequencer.scope()
    sequencer._scope_data[name] = {"path0": samples.real, "path1": samples.imag, "avg_cnt": shots}
