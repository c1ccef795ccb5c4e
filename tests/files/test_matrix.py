import io
import re

import numpy as np
import pandas as pd
import pytest

from ses_control.core.errors import InputError
from ses_control.experiment import load_experiment
from ses_control.files import array_reading
from ses_control.files.document import Document
from ses_control.files.schema import ComplexMatrix, Model, RealMatrix

REAL = np.array([[0, 1, -0.125], [0.5, 2, 0.75], [1e-5, -3, 1.5]])
COMPLEX = REAL + 1j * REAL.T
NAMES = ["q1", "q2", "q3"]


class Holder(Model):
    M: ComplexMatrix | None = None
    R: RealMatrix | None = None


@pytest.fixture
def read(tmp_path):
    def read(content, name="my matrix é.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return Document.parse(f"M: {name}", tmp_path / "f.yaml").validate(Holder).M

    return read


def saved(save, values, **options):
    file = io.BytesIO()
    save(file, values, **options)
    return file.getvalue()


@pytest.mark.parametrize("values", [REAL, COMPLEX, np.array([[0.0, 1], [1, 0]])])
@pytest.mark.parametrize("delimiter", [",", " ", "\t", ";", ", "])
def test_numpy_savetxt(read, values, delimiter):
    text = saved(np.savetxt, values, delimiter=delimiter, header="from run 12")
    assert np.array_equal(read(text), values)


@pytest.mark.parametrize("values", [REAL, COMPLEX, np.array([[0.0, 1], [1, 0]])])
@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("header", [False, True])
@pytest.mark.parametrize("index", [False, True])
def test_pandas(read, values, named, header, index):
    labels = NAMES[: len(values)] if named else None
    frame = pd.DataFrame(values, labels, labels)
    for style in ({}, {"sep": "\t"}, {"sep": ";", "decimal": ","}, {"quoting": 1}):
        assert np.array_equal(read(frame.to_csv(header=header, index=index, **style)), values)


@pytest.mark.parametrize(
    "text",
    [
        "0.5+0i,0.1-0.2i\n0.1+0.2i,-1+0i\n",
        "   0.5000 + 0.0000i   0.1000 - 0.2000i\n   0.1000 + 0.2000i  -1.0000 + 0.0000i\n",
        "% from MATLAB\n0.5 0.1-0.2i;\n0.1+0.2i -1;\n",
        "sep=;\r\n0,5;0,1-0,2i\r\n0,1+0,2i;\N{MINUS SIGN}1\r\n",
        "Matrix 2, of 3 May;;;\n;;;\n;;a;b\n;a;0,5;0,1-0,2i\n;;;\n;b;0,1+0,2i;-1\n;;;\n",
        "Coupling matrix\n\n0.5 0.1-0.2j\n0.1+0.2j -1",
        "2 qubit matrix\n0.5,0.1-0.2j,\n0.1+0.2j,-1,",
        "Qubit,1,2\n1,0.5,0.1 - 0.2j\n2,0.1 + 0.2j,-1",
        ",0,1\nQ1,0.5,0.1-0.2j\nQ2,0.1+0.2j,-1",
        '"a","b"\n"a","0,5","0,1-0,2i"\n"b","0,1+0,2i",-1',
        "0,5 0,1-0,2i\n0,1+0,2i -1",
        "0,5\t0,1-0,2i\n0,1+0,2i\t-1".encode("utf-16"),
    ],
)
def test_matlab_and_spreadsheets(read, text):
    assert read(text).tolist() == [[0.5, 0.1 - 0.2j], [0.1 + 0.2j, -1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n \n", "line 1: The file is empty"),
        ("1,2,3\n4,5\n6,7,8", "line 2: This row has 2 entries, but line 1 has 3"),
        ("1,2\n,4", "line 2: Column 1 is empty"),
        ("1,O.5\n3,4", "line 1: Column 2 is 'O.5'"),
        ("1,2\n3,NaN", "line 2: Column 2 is 'NaN'"),
        ("#DIV/0!,2\n3,4", "line 1: Column 1 is '#DIV/0!'"),
        ("1,(0.5)\n3,4", "line 1: '(0.5)' is negative in a spreadsheet"),
        ("1,250\t2\n3\t4", "line 1: '1,250' has a comma"),
        ("1,5;2\n3.5;4", "both a comma and a point"),
        ("1,1,0\n1,0,1", "M has 2 rows and 3 columns"),
        ("1,1\n1,0\n0,1", "M has 3 rows and 2 columns"),
        (",q1,q3\nq1,1,2\nq2,3,4", "line 2: The rows and the columns name different qubits"),
        (",q2,q2\nq1,1,2\nq2,3,4", "line 1: The label 'q2' stands twice"),
        ("q2,q3\n1,2\n3,4", "Its labels are q2, q3, but it must hold q1, q2"),
        ("q2,qq4,q5\n1,2,3\n4,5,6\n7,8,9", "line 1: The label 'qq4' names no qubit"),
        ("q0,q3\n1,2\n3,4", "line 1: There is no q0"),
        ("c1_2,q1\n1,2\n3,4", "line 1: The label 'c1_2' stands where 'q1' belongs"),
        (",b,a\na,1,2\nb,3,4", "line 1: The label 'b' stands where 'a' belongs"),
    ],
)
def test_doubtful_text_is_refused(read, text, message):
    with pytest.raises(InputError, match=rf"f\.yaml, line 1: .*{re.escape(message)}"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "0.6\n0.8j",
        "0.6,0.8j",
        ",0\n0,0.6\n1,0.8j",
        "psi\n0.6\n0.8j",
        "q1,0.6\nq2,0.8j",
        "0,1\n.6,.8j",
    ],
)
def test_amplitudes_from_a_file(tmp_path, text):
    (tmp_path / "psi.csv").write_text(text)
    (tmp_path / "f.yaml").write_text("initial: .\\psi.csv")
    assert load_experiment(tmp_path / "f.yaml").initial.tolist() == [0.6, 0.8j]


@pytest.mark.parametrize("values", [COMPLEX, COMPLEX.T, REAL.astype(">f8"), np.eye(2, dtype=int)])
def test_npy(read, values):
    assert np.array_equal(read(saved(np.save, values), "m.npy"), values)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(np.save, REAL.astype(object)), "Python objects, which are never loaded"),
        (saved(np.save, REAL)[:-8], "not a whole .npy file"),
        (
            saved(np.save, REAL).replace(b"(3, 3), }          ", b"(999999, 999999), }"),
            "not a whole",
        ),
        (saved(np.savez, REAL), "not a whole .npy file"),
        (saved(np.save, REAL[0]), r"has shape \(3,\)"),
    ],
)
def test_bad_npy(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, "m.npy")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("[1, 2]\n- [3]", "line 3: Row 2 of R has 1 entries, but row 1 has 2"),
        ("[1, 2]\n- [3, true]", "line 3: R[2,2] is true, not a number"),
        ("[1, 2]\n- [3, 4 MHz]", "line 3: R[2,2] has a unit, but must be a plain number"),
        ("[1, 2]\n- [inf, 4]", "line 3: R[2,1] = inf is not finite"),
        ("[1, 2]\n- [3, 1e300]", "line 3: R[2,2] = 1e+300 is beyond 1e+60"),
        ("[1, 2i]\n- [3, 4]", "line 2: R[1,2] = 0+2j is complex"),
        ("[1, 2]\n- [3, '4,5']", "line 3: R[2,2] = '4,5' has a comma"),
    ],
)
def test_bad_entries_are_named(tmp_path, rows, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Document.parse(f"R:\n- {rows}", tmp_path / "f.yaml").validate(Holder)


def test_the_matrices_of_one_file_share_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(array_reading, "MAX_MATRIX_VALUES", 15)
    np.save(tmp_path / "m.npy", REAL)
    with pytest.raises(InputError, match="line 2: R goes past the limit of 15 entries"):
        Document.parse("M: m.npy\nR: m.npy", tmp_path / "f.yaml").validate(Holder)


def test_a_matrix_is_a_frozen_copy_that_dumps_without_loss():
    values = COMPLEX / 3
    holder = Holder(M=values)
    values[0, 0] = 9
    assert not holder.M.flags.writeable
    assert np.array_equal(Holder(**holder.model_dump(mode="json")).M, COMPLEX / 3)
