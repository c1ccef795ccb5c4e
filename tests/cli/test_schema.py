import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from ses_control.files.document import Document

ROOT = Path(__file__).parents[2]
KINDS = ["experiment", "setup", "plan"]
FILES_OF_A_LAB = {"experiment": "experiment.yaml", "setup": "setup.yaml", "plan": "calibrate.yaml"}


def validator(kind):
    schema = json.loads((ROOT / "schemas" / f"{kind}.json").read_text())
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


@pytest.mark.parametrize("kind", KINDS)
def test_the_published_schema_is_current(ses, kind):
    assert validator(kind).schema == ses("schema", kind).json, (
        f"Run: ses schema {kind} > schemas/{kind}.json"
    )


@pytest.mark.parametrize("kind", KINDS)
def test_it_accepts_the_examples(ses, kind):
    assert ses("init", "lab", "--qubits", 2).status == 0
    published = validator(kind)
    for path in [Path("lab", FILES_OF_A_LAB[kind]), *ROOT.glob(f"configs/{kind}s/*.yaml")]:
        published.validate(Document.read(path).data)


QUBITS = {"all": {"readout_frequency": "7 GHz"}, "q1": None, "q2": {"t1": "30 us"}}


def setup_with(qubits):
    return {"backend": "mock", "wiring": {}, "device": {"qubits": qubits}}


@pytest.mark.parametrize(
    ("kind", "data", "is_valid"),
    [
        ("experiment", {"sweep": {"vary": "time", "values": [1]}, "shots": "1e4"}, True),
        ("experiment", {"shot": 1}, False),
        ("experiment", {"program": [{"K": "k.csv", "t_qc": "2.5 ns"}]}, True),
        ("experiment", {"program": [{"K": "k.csv", "t_qc": 2.5}]}, False),
        ("plan", {"routines": [{"routine": "t1", "settings": {"shots": 100}}]}, True),
        ("plan", {"routines": [{"routine": "t1", "settings": {"shot": 100}}]}, False),
        ("plan", {"routines": [{"routine": "lab.py:Own", "settings": {"any": 1}}]}, True),
        ("setup", setup_with(QUBITS), True),
        ("setup", setup_with(QUBITS | {"q2": {"t1": 30}}), False),
        ("setup", setup_with(QUBITS | {"qubit3": {}}), False),
    ],
)
def test_it_tells_right_from_wrong(kind, data, is_valid):
    assert validator(kind).is_valid(data) == is_valid
