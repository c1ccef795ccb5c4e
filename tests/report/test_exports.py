import csv
from html.parser import HTMLParser

import numpy as np
import pytest
import xarray as xr

import ses_control
from runs import swap
from ses_control import Experiment, InputError, run

HOSTILE = '=1+1;<script>alert("é")</script>'


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    experiment = swap([0, 2, 5], shots=100, observable=np.diag([1, -1]), keep_iq=True)
    return run(experiment, seed=0, name=HOSTILE, data=tmp_path_factory.mktemp("data"), dry_run=True)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


def rows_of(path, **dialect):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, **dialect))


def test_csv_holds_every_digit_and_keeps_text_as_text(ses, tmp_path, result):
    assert ses("export", "--data", result.folder, "-o", "out.csv").status == 0
    rows = rows_of(tmp_path / "out.csv")
    assert [float(row["occupation"]) for row in rows] == result.occupations.ravel().tolist()
    assert [(float(row["t_qc_s"]), row["qubit"]) for row in rows[2:4]] == [(2e-9, "1"), (2e-9, "2")]
    assert float(rows[0]["expectation"]) == 1
    assert {row["name"] for row in rows} == {f"'{HOSTILE}"}
    assert all(None not in row for row in rows_of(tmp_path / "out.csv", delimiter=";"))

    ses("export", "--data", result.folder, "-o", "counts.csv", "--histogram")
    counts = [(row["bitstring"], int(row["count"])) for row in rows_of(tmp_path / "counts.csv")]
    expected = [(f"|{key}>", n) for i in range(3) for key, n in result.histogram_at(i).items()]
    assert counts == expected


def test_netcdf_holds_the_whole_run(tmp_path, result):
    result.export(tmp_path / "out.nc")
    stored = xr.load_dataset(tmp_path / "out.nc", engine="h5netcdf")
    xr.testing.assert_identical(stored[list(result.to_xarray())], result.to_xarray())
    assert stored.attrs["name"] == HOSTILE
    assert stored.histogram_count.sum() == 300
    assert stored.histogram_bitstring[stored.histogram_point == 0].values.tolist() == ["10"]
    assert np.array_equal(stored.i + 1j * stored.q, result.iq())
    with pytest.raises(InputError, match=r"End it in \.csv or \.nc"):
        result.export(tmp_path / "out.xlsx")


def test_the_report_is_one_page_in_which_text_stays_text(ses, tmp_path, result):
    assert ses("report", "--data", result.folder).stdout == "Wrote run-1.html\n"
    page = Page(tmp_path / "run-1.html")
    assert HOSTILE in page.text
    assert "Error budget at t_qc = 5 ns" in page.text
    assert not {"script", "link", "iframe"} & {tag for tag, _ in page.tags}
    images = {attrs["alt"]: attrs["src"] for tag, attrs in page.tags if tag == "img"}
    assert {"Occupations", "Histogram of bitstrings", "K matrices", "Waveforms"} < set(images)
    assert all(source.startswith("data:image/png;base64,iVBOR") for source in images.values())


def test_bars_show_the_ideal_and_points_the_measurement(ses):
    result = run(swap(), seed=0)
    (axes,) = result.plot().axes
    assert [bar.get_height() for bar in axes.patches] == result.ideal.tolist()
    assert axes.lines[0].get_ydata().tolist() == result.occupations.tolist()
    assert result._repr_png_().startswith(b"\x89PNG")


def test_maps_of_many_qubits_have_their_axes_sorted_and_the_right_way_round(ses):
    chain = {"K": np.eye(8, k=1) + np.eye(8, k=-1), "theta": 1}
    angles = {"vary": "theta", "values": [2, 0, 1]}
    line = run(Experiment(program=[chain], sweep=angles, shots=50), seed=0)
    measured = line.plot().axes[0].collections[0].get_array()
    assert np.array_equal(measured, line.occupations[[1, 2, 0]].T)

    both = [{"vary": "amplitude", "values": [1, 0.5]}, angles]
    plane = run(Experiment(program=[chain], sweep=both, shots=50), seed=0)
    second = plane.plot().axes[1]
    assert second.get_title() == "q2"
    assert np.array_equal(second.collections[0].get_array(), plane.occupations[::-1, [1, 2, 0], 1])


def test_programs_and_schedules_plot_themselves():
    program = ses_control.compile_state(np.ones(16) / 4)
    assert np.array_equal(program.plot().axes[0].images[0].get_array(), program.steps[0].K)
    schedule = ses_control.waveforms(program).schedule
    drawn = schedule.plot().axes[1].images[0].get_array()
    assert drawn.sum(axis=1).tolist() == pytest.approx(schedule.coupling_hz.sum(axis=1) / 1e6)
    for drawable in (program, ses_control.Program(2), schedule):
        assert drawable._repr_png_().startswith(b"\x89PNG")
