import numpy as np
import pytest
from PIL import Image

from labs import write_lab
from runs import fail_in_batch, slow_lab, swap
from ses_control import Experiment, InputError, load_run, run
from ses_control.drawing.scales import is_logarithmic
from ses_control.report.result_plots import plot_main


def title_of(path):
    with Image.open(path) as image:
        return image.text["Title"]


@pytest.mark.parametrize(
    "values",
    [
        [1, 10, 100],
        [50, 20, 10, 5, 2, 1],
        [1, 2, 4, 8],
        np.geomspace(10, 40, 9).round(),
        np.geomspace(1, 300, 30).round(),
        [0, 1e-9, 3e-9, 1e-8, 3e-8],
        [-1, -0.1, -0.01],
        [-1, -0.1, -0.01, 0, 0.01, 0.1, 1],
        [*range(1, 10), *range(10, 101, 10)],
    ],
)
def test_logarithmic_values_are_known_however_they_were_written(values):
    assert is_logarithmic(np.array(values, float))


@pytest.mark.parametrize(
    "values",
    [[5], [0], [1, 1000], [0, 2, 5], [1, 50, 51, 52, 100], [10, 11, 12, 20], [0, 5, 10, 20, 30, 40]]
    + [np.linspace(*ends, 31) for ends in ((0, 1), (0.001, 1000), (-0.3, 0.6), (-5, -1))],
)
def test_other_values_stay_linear(values):
    assert not is_logarithmic(np.array(values, float))


def test_either_axis_of_a_map_is_logarithmic_with_cells_of_equal_size(ses):
    sweeps = [
        {"vary": "amplitude", "values": [1, 0.01, 0.1]},
        {"vary": "theta", "values": [0, 1, 2]},
    ]
    for order, scales in ((1, ("linear", "log")), (-1, ("log", "linear"))):
        step = {"K": [[0, 1], [1, 0]], "theta": 1}
        axes = run(Experiment(program=[step], sweep=sweeps[::order], shots=20)).plot().axes[0]
        assert (axes.get_xscale(), axes.get_yscale()) == scales
        edges = np.unique(axes.collections[0].get_coordinates()[..., scales.index("log")])
        assert np.log10(edges).tolist() == pytest.approx([-2.5, -1.5, -0.5, 0.5])


def test_a_figure_says_where_it_came_from(ses, tmp_path):
    experiment = swap([0, 1, 3, 10], shots=50, observable=np.diag([1, -1]))
    result = run(experiment, name="a$\\x$\x1b.yaml")
    drawn = plot_main(result).axes
    assert [(a.get_ylabel(), a.get_xscale()) for a in drawn] == [
        ("expectation", "symlog"),
        ("occupation", "symlog"),
    ]
    for suffix, start in {"png": b"\x89PNG", "PDF": b"%PDF", "svg": b"<?xml"}.items():
        assert ses("report", "-o", f"f.{suffix}").status == 0
        assert (tmp_path / f"f.{suffix}").read_bytes().startswith(start)
    title = f"Simulated run 1, a$\\x$\\x1b.yaml; {result.time:%Y-%m-%d %H:%M %z}; simulated chip"
    assert title_of(tmp_path / "f.png").startswith(title)
    assert ".html or .htm or .png or .pdf or .svg" in ses("report", "-o", "f.jpg").stderr


def test_an_unfinished_run_is_drawn_as_far_as_it_got(tmp_path, monkeypatch):
    setup = slow_lab(tmp_path)
    for batch in (1, 2):
        fail_in_batch(monkeypatch, batch, KeyboardInterrupt())
        with pytest.raises(KeyboardInterrupt):
            run(swap([1, 2, 3], shots=150), setup, progress=False)
    with pytest.raises(InputError, match="nothing to draw"):
        load_run(1, setup).report(tmp_path / "f.png")
    load_run(2, setup).report(tmp_path / "f.png")
    assert "INCOMPLETE, 150 of 450 shots" in title_of(tmp_path / "f.png")


def test_a_calibration_and_its_routines_have_figures(ses, tmp_path):
    setup = write_lab(tmp_path, 2)
    assert "no calibration yet" in ses("report", "--calibration", "--setup", setup).stderr
    (tmp_path / "plan.yaml").write_text("routines: [{routine: rabi, targets: [q1]}]")
    assert ses("calibrate", "plan.yaml", "--setup", setup, "--seed", 0).status == 0
    assert "--calibration" in ses("report", "--setup", setup).stderr
    ses("report", 1, "--setup", setup)
    assert title_of(tmp_path / "run-1.png").startswith("Simulated calibration run 1, rabi; 20")
    ses("report", "--calibration", "--setup", setup)
    title = title_of(tmp_path / "calibration.png")
    assert title.startswith("Calibration version 1 of setup.yaml; 20")
    assert "simulated chip" in title
