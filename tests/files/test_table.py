import re

import pytest

from ses_control.core.errors import InputError
from ses_control.files.table import read_columns

NAMES = {"delay": ("delay_s", "time", "t"), "signal": ("signal_v", "y")}


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "t1.csv").write_text(text, encoding="utf-8")
        columns = read_columns(tmp_path / "t1.csv", NAMES)
        return {name: values.tolist() for name, values in columns.items()}

    return read


@pytest.mark.parametrize(
    "text",
    [
        "delay_s,signal\n0,0.5\n1.5e-6,0.25\n3e-6,-0.125\n",
        "0,0.5\n1.5e-6,0.25\n3e-6,-0.125",
        ",0,1\n0,0,0.5\n1,1.5e-6,0.25\n2,3e-6,-0.125",
        ",0\n0,0.5\n1.5e-6,0.25\n3e-6,-0.125",
        "0,0,0.5\n1,1.5e-6,0.25\n2,3e-6,-0.125",
        "T1 of qubit 3\n0,0.5\n1.5e-6,0.25\n3e-6,-0.125\nend of data",
        ",SIGNAL,note,Delay\n0,0.5,ok,0\n1,0.25,,1.5e-6\n2,-0.125,,3e-6",
        '"time","y"\n"1",0,0.5\n"2",1.5e-6,0.25\n"3",3e-6,-0.125',
        "# delay_us,signal\n0 0.5\n1.5 0.25\n3 -0.125",
        "# Delay (us)  Signal (mV)\n0 500\n1.5 250\n3 -125",
        "Run 12;\nshots;1000\n;\nDelay (µs);Signal [mV]\n0;500\n;\n1,5;250\n3;\N{MINUS SIGN}125",
        "DELAY_MS\tSIGNAL (a.u.)\n0\t0.5\n0.0015\t0.25\n0.003\t-0.125",
        "Delay-us,y\n0,0.5\n1.5,0.25\n3,-0.125",
        "t / ns, y\n0, 0.5\n1500, 0.25\n3000, -0.125",
        "time,signal\nus,V\n0,0.5\n1.5,0.25\n3,-0.125",
        "time,signal\n0,0.5\n1500 ns,0.25\n3us,-0.125",
        "when,time,y\n2024-05-01 10:00,0,0.5\n2024-05-01 10:01,1.5e-6,0.25\n"
        "2024-05-01 10:02,3e-6,-0.125",
    ],
)
def test_forms_give_the_same_columns(read, text):
    assert read(text) == {"delay": [0, 1.5e-6, 3e-6], "signal": [0.5, 0.25, -0.125]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("delay,signal\n", "line 1: The file has no rows of numbers"),
        ("wait,signal\n1,2", "line 1: No column is delay"),
        ("Waits in us\n1,2", "line 1: No column is delay"),
        ("a,b\n1,2", "line 1: No column is delay"),
        ("# wait_us out\n1 2", "line 1: No column is delay"),
        ("# signal wait\n1 2", "line 1: No column is delay"),
        ("time,delay,y\n1,2,3", "line 1: Both 'time' and 'delay' could be"),
        ("delay (min),y\n1,2", "line 2: delay (min) is in 'min'"),
        ("delay (MHz),y\n1,2", "line 2: delay (MHz) is in 'MHz'"),
        ("delay,y\n1 us,2\n3,4", "line 3: Only some values of delay have a unit"),
        ("delay,y\n1,2\n3 us,4", "line 3: Only some values of delay have a unit"),
        ("delay,y\n1,1e300\n3,4", "line 2: y is '1e300', which is too large"),
        ("delay,y\n1,\n3,4", "line 2: y is empty"),
        ("delay,y\nl,2\n3,4", "line 2: delay is 'l'"),
        ("delay,y\nnan,nan\n3,4", "line 2: delay is 'nan'"),
        ("delay,y\n1,2\n#DIV/0!,4", "line 3: delay is '#DIV/0!'"),
        ("delay,y\n1,5,2,5\n3,5,4,5", "line 2: This row has 4 cells under 2 headers"),
        ("5,6,7\n8,9,10", "line 1: The number of cells is 3, not 2"),
        ("0,1\n1e-6,0.5", "line 1: '0, 1' could be headers or data"),
    ],
)
def test_doubtful_tables_are_refused(read, text, message):
    with pytest.raises(InputError, match=rf"t1\.csv, {re.escape(message)}"):
        read(text)


def test_too_many_rows_are_refused_before_they_are_read(read):
    with pytest.raises(InputError, match="limit of 5,000,000 rows"):
        read("1,2\n" * 5_000_001)
