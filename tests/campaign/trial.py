"""One trial: a job that faults strike, and then the next."""

import random
from collections import defaultdict
from dataclasses import dataclass

from campaign import checks
from campaign.lab import BACKENDS
from campaign.scenes import Scene, ending_of, rehearse, staged
from campaign.wire import FAULTS

WARM_UPS, SECOND_FAULTS = 0.15, 1 / 3  # of the trials
NEAR = 8  # calls
SECOND_WITHIN = 200  # calls after the first, which is about as long as making safe takes


@dataclass
class Trial:
    scene: Scene
    faults: dict
    """By the number of the call that each strikes."""
    seed: int | None = None

    @classmethod
    def drawn(cls, seed):
        """Backends and kinds of fault take turns, and the rest is random."""
        rng, kinds = random.Random(seed), list(FAULTS.values())
        turn, backend = divmod(seed, len(BACKENDS))
        tees, used, station = (rng.random() < 0.5 for _ in range(3))
        warm_up = rng.random() < WARM_UPS
        scene = Scene(BACKENDS[backend], tees, used or warm_up, station, warm_up)
        first = rng.choice(kinds[turn % len(kinds)])
        faults = {(at := _any_call(rng, rehearse(scene))): first}
        if rng.random() < SECOND_FAULTS:
            faults[at + round(SECOND_WITHIN ** rng.random())] = rng.choice(rng.choice(kinds))
        return cls(scene, faults, seed)

    def run(self, timeout=1.0):
        """Sets `struck`, `ending` and `violations`, which are texts by the name of their check."""
        clean = rehearse(self.scene)
        with staged(self.scene, timeout) as lab:
            wire, rack, job = lab.wire, lab.rack, self.scene.job(lab)
            wire.faults = self.faults
            self.ending = ending = ending_of(lab, job)
            self.struck, lost, wire.lost = wire.struck, wire.lost, {}
            stored = lab.stored()
            found = {
                "RF": checks.rf_is_off(rack.history, lost, ending),
                "parking": checks.is_parked(rack.history, clean.parking, lost, ending),
                "storage": checks.is_stored(stored or [], clean, min(self.faults), ending),
                "message": checks.is_clear(ending, self.struck),
            }
            lab.write_setup()
            unfinished = stored is not None and len(stored) < len(clean.batches)
            ending = ending_of(lab, lab.resume if unfinished else job)
            found |= {
                "next run": checks.worked(ending, lab.stored() or [], rack.history, clean),
                "limit": checks.within_limits(rack.peaks),
                "ramp": checks.is_ramped(rack.history),
            }
        self.violations = {check: text for check, text in found.items() if text}
        return self

    def __str__(self):
        faults = ", then ".join(f"{fault} at {call}" for fault, call in self.struck)
        lines = [f"  {check}: {text}" for check, text in self.violations.items()]
        ending = [f"  {self.ending.status}> {line}" for line in self.ending.message.splitlines()]
        return "\n".join([f"seed {self.seed} ({self.scene}): {faults}", *lines, *ending])


def _any_call(rng, clean):
    """Any call, any command, or one of the few calls near a change of the outputs."""
    count, by_command = len(clean.calls), defaultdict(list)
    for number, call in enumerate(clean.calls):
        by_command[call.instrument, call.header].append(number)
    change = rng.choice(clean.changed_at)
    near = range(max(change - NEAR, 0), min(change + NEAR, count))
    return rng.choice(rng.choice([range(count), rng.choice(list(by_command.values())), near]))
