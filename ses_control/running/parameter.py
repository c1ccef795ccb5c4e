"""Occupations as a QCoDeS parameter, to sweep any instrument of the lab against."""

import numpy as np
from qcodes.parameters import Parameter, ParameterWithSetpoints
from qcodes.station import Station
from qcodes.validators import Arrays

from ses_control.core.arrays import FloatArray
from ses_control.core.limits import LARGEST_SEED
from ses_control.results.result import Result
from ses_control.running.acquire import acquire
from ses_control.running.inputs import AnyExperiment, AnySetup, PathName, as_experiment, as_setup
from ses_control.running.plan import Plan
from ses_control.running.run import checked_seed, default_name, new_record
from ses_control.storage.database import data_folder


class OccupationsParameter(ParameterWithSetpoints):
    """Each `get` plays the experiment, stores it as a run, and returns its occupations.

    The experiment is checked and sequenced once, here. A snapshot never plays it.
    """

    def __init__(
        self,
        experiment: AnyExperiment,
        setup: AnySetup = None,
        *,
        shots: int | None = None,
        seed: int | None = None,
        data: PathName | None = None,
        station: Station | None = None,
        name: str = "occupation",
    ) -> None:
        asked = as_experiment(experiment, shots)
        if asked.axes:
            raise asked.error(
                ("sweep",), "A parameter gives one value for each qubit. Remove the sweep."
            )
        self._rng = np.random.default_rng(checked_seed(seed))
        self._plan = Plan(asked, as_setup(setup, asked))
        self._run_name = default_name(experiment)
        self._folder = data_folder(self._plan.setup, data).resolve()
        self._station = station
        self.result: Result | None = None
        """Of the latest `get`."""

        numbers = np.add(self._plan.longest.compiled.qubits, 1)
        size = len(numbers)
        qubit = Parameter(
            "qubit",
            label="Qubit",
            get_cmd=numbers.copy,
            vals=Arrays(shape=(size,)),
        )
        super().__init__(name, label="Occupation", setpoints=(qubit,), vals=Arrays(shape=(size,)))

    def get_raw(self) -> FloatArray:
        record = new_record(self._plan, self._run_name, int(self._rng.integers(LARGEST_SEED)))
        self.result = acquire(self._plan, record, self._folder, station=self._station)
        return self.result.occupations
