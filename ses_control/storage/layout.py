"""The parameters of a run's dataset, and what each depends on."""

import math

from qcodes.dataset import InterDependencies_
from qcodes.parameters import ParamSpecBase

from ses_control.storage.columns import DIMENSIONS, IDEAL, columns_of
from ses_control.storage.record import Record

PER_PART = {
    "part_point": "Point of the sweep, from 0; the references are -1",
    "part_component": "Component of the initial state, from 0; then the settings for phases",
    "part_shots": "Shots",
}
Shapes = dict[str, tuple[int, ...]]


def layout_of(record: Record) -> tuple[InterDependencies_, Shapes]:
    experiment = record.experiment
    grid = tuple(len(axis.values) for axis in experiment.axes)
    swept = tuple(ParamSpecBase(a.name, "numeric", a.name, a.unit) for a in experiment.axes)
    tree, standalones, shapes = {}, [], {}
    for name, (label, dimensions, unit) in (columns_of(record) | IDEAL).items():
        spec = ParamSpecBase(name, "array" if dimensions else "numeric", label, unit)
        own = (ParamSpecBase(each, "array", DIMENSIONS[each]) for each in dimensions)
        if swept or dimensions:
            tree[spec], shapes[name] = (*swept, *own), grid + (record.qubits,) * len(dimensions)
        else:
            standalones.append(spec)

    per_part = [ParamSpecBase(name, "numeric", label) for name, label in PER_PART.items()]
    histogram = ParamSpecBase("histogram", "text", "Counts by bitstring, as JSON")
    part = ParamSpecBase("part", "numeric", "Part of a batch")
    tree |= dict.fromkeys([histogram, *per_part], (part,))
    if experiment.keep_iq:
        iq = [ParamSpecBase(name, "array", name, "V") for name in record.iq_names]
        point = ParamSpecBase("point", "numeric", PER_PART["part_point"])
        tree |= dict.fromkeys(iq, (point, ParamSpecBase("shot", "array", "Shot, from 0")))
        if experiment.measure == "occupations":  # or the points differ in their shots
            shapes |= dict.fromkeys(record.iq_names, (math.prod(grid), experiment.shots))
    return InterDependencies_(tree, standalones=tuple(standalones)), shapes
