"""The framework around a routine: rounds, acceptance, cost and groups."""

from itertools import combinations, product

import networkx as nx
import pytest

from calibrating import run_plan
from labs import write_lab
from ses_control.calibration.groups import apart
from ses_control.values.graph import Graph, qubits_of
from ses_instruments.mock.backend import MockBackend

SEARCH = """
from ses_control.calibration import *

class Search(Routine):
    '''Doubles a pulse until it turns the qubit over.'''
    units = {"turn": ""}
    limits = {}
    objection: str = ""

    def acquire(self, setup, targets, rng):
        return self.points(setup, 1 / 8)

    def follow_up(self, setup, attempts, number, rng):
        return self.points(setup, 2**number / 8) if attempts["q1"].error else ()

    def points(self, setup, turn):
        pulse = drive_pulse(setup.device.qubits["q1"], setup.sample_rate, 5.5e9, turn=turn)
        read = lambda iq: {"q1": {"turn": turn, "share": (iq[:, 0].real > 0).mean()}}
        return [Point(assemble_shot(setup, {0: [pulse]}, pulse.stop), 100, read)]

    def fit(self, data, target, device):
        if data["share"][-1] < 0.9:
            raise FitError("Not yet.")
        assert list(data["round"]) == [0, 1, 2, 3]
        results = {"turn": Estimate(data["turn"][-1], 0.1)}
        return Fit(results, {"reduced_chi2": 16.0}, objection=self.objection)

    def report(self, axes, data, fit): ...

    def update(self, fit, target, device):
        return {"q1.t1": 1e-4}
"""
ENTRY = {"routine": "search.py:Search", "targets": ["q1"]}


@pytest.fixture
def path(tmp_path):
    (tmp_path / "search.py").write_text(SEARCH)
    return write_lab(tmp_path, 2)


def test_rounds_go_on_until_a_fit_and_resume_in_between(path, monkeypatch):
    played, play = [], MockBackend.play

    def counted(backend, parts, rng):
        played.append(parts)
        if len(played) == 3:
            raise KeyboardInterrupt
        return play(backend, parts, rng)

    monkeypatch.setattr(MockBackend, "play", counted)
    with pytest.raises(KeyboardInterrupt):
        run_plan(path, ENTRY)
    done = run_plan(path, ENTRY)
    assert (done.ok, done.shots, len(played)) == (True, 400, 5)
    assert done.setup.device.qubits["q1"].t1 == 1e-4
    assert "scatter 4.0 times their noise" in done.routines[0].targets["q1"].message


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"settings": {"objection": "An alias."}}, "An alias."),
        ({"accept": {"reduced_chi2": {"max": 5}}}, "reduced_chi2 = 16 is above the limit of 5."),
    ],
)
def test_an_objection_or_a_stated_limit_rejects(path, more, message):
    done = run_plan(path, ENTRY | more)
    assert done.setup.device.qubits["q1"].t1 is None
    assert done.verdict.worst == [("q1", f"search.py:Search: {message}")]
    page = done.report.read_text(encoding="utf-8")
    assert page.index(message) < page.index("<img")


def test_a_plan_gives_its_cost_before_its_first_shot(ses, path):
    plan = path.with_name("plan.yaml")
    plan.write_text("routines: [{routine: rabi, settings: {points: 20, shots: 500}}]")
    cost = ses("calibrate", plan, "--setup", path, "--dry-run", "--json").json
    assert (cost["shots"], cost["lab_time_s"]) == (20_000, pytest.approx(4.0))
    assert not path.with_name("data").exists()
    done = ses("calibrate", plan, "--setup", path, "--json")
    assert done.json["shots"] == 20_000
    assert done.stderr.index("20,000       4.0 s") < done.stderr.index("[1/1]")


@pytest.mark.parametrize(("spec", "size"), [("grid:4x4", 16), ("ring", 7), ("complete", 5)])
@pytest.mark.parametrize("distance", [1, 2, 3])
def test_groups_keep_their_distance(spec, size, distance):
    graph = Graph.parse(spec, size)
    steps = dict(nx.shortest_path_length(nx.Graph(graph.pairs)))
    for parts in (graph.qubit_names, graph.coupler_names):
        groups = apart(graph, parts, distance)
        assert sorted(part for group in groups for part in group) == sorted(parts)
        for pair in (pair for group in groups for pair in combinations(group, 2)):
            assert min(steps[a][b] for a, b in product(*map(qubits_of, pair))) >= distance
    assert len(apart(Graph.parse("grid:4x4", 16), [f"q{n}" for n in range(1, 17)], 2)) == 2
