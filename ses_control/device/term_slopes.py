"""The derivatives of the Hamiltonian's terms by the parameters of their curves."""

from collections.abc import Collection, Iterator

import numpy as np

from ses_control.core.arrays import FloatArray
from ses_control.device.blocks import Block
from ses_control.device.hamiltonian import RATIOS, Hamiltonian, TermSlope
from ses_control.device.kinds import Curve
from ses_control.device.layout import SHIFTS


def term_slopes(
    hamiltonian: Hamiltonian, felt: FloatArray, names: Collection[str]
) -> Iterator[TermSlope]:
    volts = felt - hamiltonian.origins
    for block, terms in zip(hamiltonian.blocks, hamiltonian.layout.terms, strict=True):
        own = volts[..., block.lines, :]
        if any(block.path + field in names for field in block.starts):
            yield from _field_slopes(hamiltonian, block, terms, own, names)
        if "coupling" in terms and any(name in names for name in RATIOS):
            yield from _ratio_slopes(hamiltonian, block, terms, own, names)
    moved = [block for block in hamiltonian.curves if block.path + block.kind.ORIGIN in names]
    by_volts = hamiltonian.terms(felt)[1] if moved else felt
    for block in moved:
        where = np.flatnonzero(np.isin(hamiltonian.term_lines, block.lines))
        parts = np.searchsorted(block.lines, hamiltonian.term_lines[where])
        entries = block.entries(block.kind.ORIGIN)[parts, 0]
        yield block.path + block.kind.ORIGIN, entries, where, -by_volts[..., where, :]


def _field_slopes(
    hamiltonian: Hamiltonian,
    block: Block[Curve],
    terms: dict[str, slice],
    volts: FloatArray,
    names: Collection[str],
) -> Iterator[TermSlope]:
    for field, outputs in block.kind.slopes(block.numbers, volts).items():
        if (name := block.path + field) in names:
            entries = block.entries(field)
            for role, slope in hamiltonian.with_ratios(block, outputs, volts.ndim).items():
                where = np.repeat(np.r_[terms[role]], entries.shape[1])
                flat = slope.reshape(*volts.shape[:-2], -1, volts.shape[-1])
                yield name, entries.ravel(), where, flat


def _ratio_slopes(
    hamiltonian: Hamiltonian,
    block: Block[Curve],
    terms: dict[str, slice],
    volts: FloatArray,
    names: Collection[str],
) -> Iterator[TermSlope]:
    if (kept := np.isin(block.lines, hamiltonian.pair_lines)).any():
        coupling = block.kind.values(block.numbers, volts)["coupling"][..., kept, :]
        entries = np.searchsorted(hamiltonian.pair_lines, block.lines[kept])
        for name, role in zip(RATIOS, SHIFTS, strict=True):
            if name in names:
                yield name, entries, np.r_[terms[role]][kept], coupling
