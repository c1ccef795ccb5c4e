"""What a setup's device could be misread as."""

from pathlib import Path

import pytest

from ses_control.calibration.plan import load_plan
from ses_control.core.errors import InputError, SesWarning
from ses_control.device import Device
from ses_control.files.document import Document

CHAIN = "graph: chain\nqubits: {all: {readout_frequency: 7 GHz}, q1: , q2: , q3: }\n"


def device(text, folder=Path()):
    return Document.parse(CHAIN + text, folder / "setup.yaml").validate(Device)


def with_labels(folder, labels):
    rows = [",".join("1" if row == column else "0.01" for column in range(5)) for row in range(5)]
    (folder / "x.csv").write_text("\n".join([labels, *rows]))
    return device("crosstalk: x.csv", folder)


@pytest.mark.parametrize("labels", ["Q1,Q2,Q3,C12,C23", "q0,q1,q2,q0-q1,q2-q1", "a,b,c,d,e"])
def test_crosstalk_labels_that_agree(tmp_path, labels):
    assert with_labels(tmp_path, labels).crosstalk.shape == (5, 5)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("q1,q2,q3,c1_2,c1_3", "the label c1_3 where this device has c2_3"),
        ("Q1,Q2,Q3,C23,C12", "The label 'C23' stands where 'C12' belongs"),
        ("# q1,c1-2,q2,c2-3,q3", "The label 'c1-2' stands where 'q2' belongs"),
    ],
)
def test_crosstalk_labels_that_do_not(tmp_path, labels, message):
    with pytest.raises(InputError, match=message):
        with_labels(tmp_path, labels)


def test_a_frequency_that_lacks_its_unit_is_pointed_out():
    with pytest.warns(SesWarning, match="strays has the bare number 0.3, which is read as 0.3 Hz"):
        device("strays: {q1-q3: 0.3}")
    assert device("strays: {q1-q3: 0.3 Hz}").strays == {"q1-q3": 0.3}


@pytest.mark.parametrize(("key", "read_as"), [("readout_angle", "rad"), ("readout_threshold", "V")])
def test_so_are_degrees_and_millivolts(key, read_as):
    with pytest.warns(SesWarning, match=f"{key} has the bare number 45, .* 45 {read_as}"):
        Document.parse(CHAIN.replace("q1: ", f"q1: {{{key}: 45}}"), Path("s")).validate(Device)


def test_and_a_limit_of_a_plan_that_could_never_bind(tmp_path):
    (tmp_path / "plan.yaml").write_text("routines: [{routine: t1, accept: {t1: {max: 100}}}]")
    with pytest.warns(SesWarning, match="line 1: t1 has the bare number 100, .* 100 s"):
        load_plan(tmp_path / "plan.yaml", device(""))


@pytest.mark.parametrize("key", ["crosstalk.q1.c9", "q9.t1", "q1.filters.3.tau"])
def test_a_key_that_leads_nowhere_is_bad_input(key):
    with pytest.raises(InputError, match="The device has nothing named"):
        device("").updated({key: 0.1})
