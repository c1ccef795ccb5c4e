"""The waveforms of one program, as they are stored once they have been tuned."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ses_control.core.errors import InputError
from ses_control.sequencer import Played, Schedule
from ses_control.setup import Setup
from ses_control.storage.packing import pack, unpack, unpack_array
from ses_control.values.playback import Burst
from ses_control.values.program import Program

SAME = 1e-4  # in each element of the unitary: the compiler's tolerance, far below any noise
_TIMES, _PHASES = ("offset", "begin", "end"), ("before", "after")


@dataclass(frozen=True, eq=False)
class Waveforms:
    program: Program
    played: Played

    def of(self, program: Program) -> Played:
        """These, provided that they play this program."""
        if np.abs(program.unitary() - self.program.unitary()).max() > SAME:
            raise InputError(
                "Tuned waveforms are those of one program, and this needs another. Keep the "
                "program, its `use` and any prepared state the same; only the qubit that is "
                "excited may vary."
            )
        return self.played

    def packed(self) -> dict[str, Any]:
        played = self.played
        return {
            "hertz": pack(played.schedule.hertz),
            "flux": [pack(burst) for burst in played.flux],
            **{name: int(getattr(played, name)) for name in _TIMES},
            **{name: pack(getattr(played, name)) for name in _PHASES},
        }

    @classmethod
    def unpacked(cls, program: Program, packed: dict[str, Any], setup: Setup) -> Self:
        played = Played(
            Schedule(setup.sample_rate, unpack_array(packed["hertz"]), setup.device.graph),
            tuple(unpack(Burst, burst) for burst in packed["flux"]),
            **{name: packed[name] for name in _TIMES},
            **{name: unpack_array(packed[name]) for name in _PHASES},
        )
        return cls(program, played)
