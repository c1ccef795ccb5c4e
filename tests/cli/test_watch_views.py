import io
import pickle
import re
import sys
import threading

import numpy as np
import pytest

from labs import write_lab
from runs import EXPERIMENTS, slow_lab, swap
from ses_control import calibrate, load_run, resume, run
from ses_control.cli.output import tolerate_narrow_encodings
from ses_control.cli.watching import feed, shield
from ses_control.cli.watching.screen import Screen
from ses_control.cli.watching.view import View
from ses_control.core.news import listening
from ses_control.drawing.page import new_figure
from ses_control.drawing.text.figure import figure_lines
from ses_control.drawing.text.look import Look
from ses_instruments.mock.backend import MockBackend

PLAIN = Look(unicode=False)


def text_of(lines):
    return "\n".join(line.plain for line in lines)


def frame_of(news, width=79, height=24, look=PLAIN):
    view = View(look)
    view.take(news)
    return text_of(view.frame(width, height))


def test_points_stand_at_their_ticks_on_any_scale():
    figure = new_figure(9, 4)
    axes = figure.add_subplot(xscale="log", xlabel="delay (ns)", ylabel="share")
    axes.plot([1, 10, 100], [0, 1, 0.5], ".")
    axes.set_yticks([0, 0.5, 1])
    rows = text_of(figure_lines(figure, 60, 16, PLAIN)).splitlines()
    axis = next(row for row in rows if "+--" in row)
    ticks = [found.start() for found in re.finditer(r"\+", axis)][1:]
    points = {row[:3]: row.index("o") for row in rows if "o" in row[4:]}
    assert points == dict(zip(("0.0", "1.0", "0.5"), ticks, strict=True))
    assert [row.split() for row in rows[-2:]] == [["1", "10", "100"], ["delay", "(ns)"]]


def test_a_map_is_the_right_way_up_and_blank_where_nothing_is_measured():
    figure = new_figure(9, 4)
    figure.add_subplot().pcolormesh([[0, 1], [0.5, np.nan]])
    rows = [
        row.partition("|")[2] for row in text_of(figure_lines(figure, 44, 13, PLAIN)).split("\n")
    ]
    inside = [re.sub(r"(.)\1+", r"\1", row) for row in rows if row]
    assert (inside[0], inside[-1]) == ("+ ", ".@")
    coloured = figure_lines(figure, 44, 13, Look(colours=True))[-5]
    assert "#fde725 on #fde725" in [span.style for span in coloured.spans]


@pytest.fixture(scope="module")
def unitary(tmp_path_factory):
    experiment = swap(measure="unitary", shots=200)
    return run(experiment, data=tmp_path_factory.mktemp("data"), seed=0, name="é\x1b[2J")


@pytest.mark.parametrize("size", [(1, 1), (24, 20), (45, 50), (200, 8), (130, 30)])
def test_a_frame_fits_any_terminal_and_its_encoding(unitary, monkeypatch, size):
    tolerate_narrow_encodings()
    stream = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr(Screen, "size", size)
    view = View((screen := Screen(stream)).look)
    view.take({"run": (unitary.folder, 1)})
    screen.show(view.frame(*size))
    shown = stream.buffer.getvalue().decode().rstrip()
    assert len(shown.splitlines()) <= size[1]
    assert max(map(len, shown.splitlines())) <= size[0]
    assert "\x1b" not in shown
    assert "cannot be drawn" not in shown
    assert ("from qubit" in shown) == (size[1] > 10)


def test_a_labs_own_routine_and_its_fit_reach_the_viewer(tmp_path):
    news = {}
    with listening(news.update):
        plan = EXPERIMENTS.parent / "plans" / "lab_routine.yaml"
        calibrate(plan, write_lab(tmp_path, 2, calibrated=True), seed=0, progress=False)
    packed = feed.pack(news | {"unsendable": threading.Lock()})
    del sys.modules["ses_lab_lab_routine"]
    sent = {name: pickle.loads(data) for name, data in packed.items()}
    assert sent["unsendable"] is None
    frame = frame_of(sent)
    assert f"{news['done'][-1].name}: data and fit" in frame
    assert re.search(r"q1 +ok", frame)
    assert "data and fit" not in frame_of(sent | {"fits": None})
    assert "cannot be drawn now (KeyError" in frame_of(sent | {"batches": ({"x": np.ones(1)},)})


def test_without_a_viewer_or_a_plot_the_run_and_its_json_are_whole(ses, monkeypatch):
    monkeypatch.setattr(sys, "executable", "no-such-python")
    arguments = "run", EXPERIMENTS / "paper.yaml", "--watch", "--json"
    drawn = ses(*arguments)
    assert f"{drawn.json['occupations'][1]:.4f}" in drawn.stderr
    monkeypatch.setattr("ses_control.cli.watching.run_scene.load_run", None)
    broken = ses(*arguments)
    assert broken.json["complete"]
    assert "cannot be drawn" in broken.stderr


def test_what_was_printed_meanwhile_follows_as_text_even_after_a_failure(capsys, monkeypatch):
    def failing():
        with shield.watching():
            print("Warning: \x1b[2J", file=sys.stderr)
            assert not capsys.readouterr().err
            raise KeyboardInterrupt

    monkeypatch.setattr(sys, "executable", "no-such-python")
    with pytest.raises(KeyboardInterrupt):
        failing()
    assert capsys.readouterr().err == "Warning: \\x1b[2J\n"


def test_show_follows_a_run_to_its_end(ses, tmp_path, monkeypatch):
    setup, play, show = slow_lab(tmp_path), MockBackend.play, Screen.show
    waiting, drawn, batches = threading.Event(), threading.Event(), iter(range(9))

    def gated(*arguments):
        if next(batches):
            waiting.set()
            drawn.wait(60)
        return play(*arguments)

    monkeypatch.setattr(MockBackend, "play", gated)
    monkeypatch.setattr(Screen, "show", lambda *arguments: (show(*arguments), drawn.set()))
    options = {"progress": False}
    runner = threading.Thread(target=run, args=(swap([1, 2], shots=150), setup), kwargs=options)
    runner.start()
    waiting.wait(60)
    meanwhile = ses("show", "--setup", setup, "--json")
    watched = ses("show", "--setup", setup, "--watch", "--json")
    runner.join()
    assert meanwhile.json["running"]
    assert "still running" in meanwhile.stderr
    assert "resume" not in meanwhile.stderr
    assert re.search(r"running, .* left\n.*150 of 300 shots", watched.stderr)
    assert watched.json["complete"]


def test_slices_of_a_simulated_batch_change_no_result_even_across_a_resume(tmp_path):
    setup = write_lab(tmp_path, 2, chip="realistic", calibrated=True)
    experiment, options = swap([1, 2, 3], shots=100), {"seed": 3, "progress": False}
    whole = run(experiment, setup, **options)

    def interrupt(news):
        if (progress := news.get("progress")) and progress.done == 100:
            raise KeyboardInterrupt

    with listening(interrupt), pytest.raises(KeyboardInterrupt):
        run(experiment, setup, **options)
    assert load_run(2, setup).shots == 100
    assert resume(2, setup, progress=False).occupations.tolist() == whole.occupations.tolist()
