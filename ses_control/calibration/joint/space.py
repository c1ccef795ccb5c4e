"""All that a fit moves, as one vector x in units of prior widths. x = 0 is the present Device.

It holds directions among the model's parameters, then the crosstalk, then the counting. The volts
that each part feels at idle are held fixed, so crosstalk does not drag the parking about.
"""

from collections.abc import Collection

import networkx as nx
import numpy as np
from scipy.sparse import block_diag, csr_array

from ses_control.calibration.joint.counting import Counting
from ses_control.calibration.joint.forms import Directions, loosened
from ses_control.calibration.joint.probes import Probes, whole_sample_delays
from ses_control.calibration.joint.scales import Scaled
from ses_control.calibration.joint.tables import Layout, Tables
from ses_control.core.arrays import FloatArray, IntArray
from ses_control.device import Device
from ses_control.device.flux_model import FluxModel

CROSSTALK_WIDTH = 0.015
FARTHEST = 4  # couplers apart; crosstalk beyond that is one family


class Space:
    """`free` names the fields to fit, by their last word; None is every field and form."""

    def __init__(self, device: Device, probes: Probes, free: Collection[str] | None) -> None:
        self.before = device
        self.device, flexible = loosened(device, probes) if free is None else (device, [])
        parameters = self.device.model.parameters.items()
        self.numbers = Scaled(
            {name: each for name, each in parameters if free is None or name.split(".")[-1] in free}
        )
        self._advance = whole_sample_delays(device, probes.sample_rate) / probes.sample_rate
        self.plain = self._plain(flexible)
        self.bounds = self.numbers.limits[:, self.plain] / self.numbers.widths[self.plain]
        """Of the first entries of x, which are the `plain` numbers."""
        self.directions = self._directions(flexible)
        self.layout = Layout(self.device.model, probes, device.usable)

        moving = np.outer(device.usable, device.usable) & ~np.eye(len(device.lines), dtype=bool)
        moving &= free is None or "crosstalk" in free
        counting = Counting.of(device)
        counting_widths, counting_families = counting.priors()
        widths = np.r_[CROSSTALK_WIDTH * moving.ravel(), counting_widths]
        self._direct_start = np.r_[
            device.model.mix_pulses(np.eye(len(moving))).ravel(), counting.values
        ]
        self.direct = np.flatnonzero(widths)
        """Which of the tables' values, from `crosstalk_at` on, the rest of x moves."""
        self.direct_widths = widths[self.direct]

        plain = self.numbers.name_of[self.plain]
        direct = np.r_[_crosstalk_families(device).ravel(), counting_families][self.direct]
        self.families = np.concatenate([plain, *(each.families for each in flexible), direct])
        forms = [each.form for each in flexible for _ in each.families]
        self.forms = np.array([""] * len(plain) + forms + [""] * len(direct))
        self.size = len(self.families)
        self.is_counting = np.arange(self.size) >= self.size - np.count_nonzero(counting_widths)

    def values(self, x: FloatArray) -> FloatArray:
        """Of the `numbers`."""
        return self.numbers.values(self.directions @ x[: self.directions.shape[1]])

    def stretch(self, x: FloatArray) -> FloatArray:
        """How much each of `values` moves for one unit along `directions`."""
        return self.numbers.slopes(self.directions @ x[: self.directions.shape[1]])

    def within_bounds(self, x: FloatArray) -> FloatArray:
        return np.concatenate([x[: len(self.plain)].clip(*self.bounds), x[len(self.plain) :]])

    def model(self, x: FloatArray) -> FluxModel:
        """On the probes' clock: each line was played early by its whole samples of delay."""
        model = self.device.model.with_values(self.numbers.by_name(self.values(x)))
        lines = len(self._advance)
        crosstalk = self._direct_values(x)[: lines**2].reshape(lines, lines)
        return model.with_values(
            {"delay": model.lines.delay - self._advance, "pulse_crosstalk": crosstalk}
        )

    def tables(self, x: FloatArray) -> Tables:
        model = self.model(x)
        values = np.r_[self.layout.tabulate(model), self._direct_values(x)]
        return Tables(self.layout, values, model.dressed(self.layout.rest)[1][:, : model.qubits])

    def _direct_values(self, x: FloatArray) -> FloatArray:
        values = self._direct_start.copy()
        values[self.direct] += self.direct_widths * x[self.directions.shape[1] :]
        return np.asarray(values)

    def _plain(self, flexible: list[Directions]) -> IntArray:
        """The keys that are directions of their own."""
        taken = [key for each in flexible for key in (*each.keys, *each.held)]
        alive = np.r_[self.device.usable, True][self.numbers.lines]
        return np.flatnonzero(alive & self.numbers.movable & ~np.isin(self.numbers.keys, taken))

    def _directions(self, flexible: list[Directions]) -> csr_array:
        place = {key: index for index, key in enumerate(self.numbers.keys.tolist())}
        rows = np.array([*self.plain, *(place[key] for each in flexible for key in each.keys)])
        blocks = [*self.numbers.widths[self.plain, None, None], *(each.matrix for each in flexible)]
        # One sparse block makes the result a sparse array; without it, newer SciPy warns.
        entries = block_diag([csr_array(blocks[0]), *blocks[1:]], "coo")
        shape = len(self.numbers.keys), entries.shape[1]
        return csr_array((entries.data, (rows[entries.row], entries.col)), shape)


def _crosstalk_families(device: Device) -> np.typing.NDArray[np.str_]:
    """By the kinds of the two parts, and by how far apart they are."""
    graph = device.graph
    network = nx.empty_graph(graph.size)
    network.add_edges_from(graph.pairs)
    hops, ends = nx.floyd_warshall_numpy(network), np.array(graph.line_elements)
    apart = hops[ends][..., ends].min(axis=(0, 2)).clip(max=FARTHEST).astype(int)
    kinds = [name[0] for name in graph.flux_lines]
    return np.array(
        [
            [f"crosstalk {seen}{source}{far}" for source, far in zip(kinds, row, strict=True)]
            for seen, row in zip(kinds, apart, strict=True)
        ]
    )
