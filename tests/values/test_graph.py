import numpy as np
import pytest

from ses_control import InputError
from ses_control.values.graph import Graph


@pytest.mark.parametrize(
    ("given", "size", "couplers"),
    [
        ("complete", 3, "c1_2 c1_3 c2_3"),
        ("chain", 4, "c1_2 c2_3 c3_4"),
        ("ring", 4, "c1_2 c1_4 c2_3 c3_4"),
        ("ring", 2, "c1_2"),
        ("star", 4, "c1_2 c1_3 c1_4"),
        ("grid:2x3", 6, "c1_2 c1_4 c2_3 c2_5 c3_6 c4_5 c5_6"),
        ("Grid: 3 × 1", 3, "c1_2 c2_3"),
        (["c3_2", "c1_2"], 3, "c1_2 c2_3"),
        ("c1_3, c1_2", 3, "c1_2 c1_3"),
    ],
)
def test_each_form_gives_its_couplers_in_order(given, size, couplers):
    graph = Graph.parse(given, size)
    assert graph.coupler_names == tuple(couplers.split())
    assert Graph.parse(graph.written, size) == graph


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("grid:2x3", "grid:2x3 has 6 qubits, but the chip has 4"),
        ("lattice", "There is no graph 'lattice'"),
        (["c1_2", "c2_1"], "lists c1_2 twice"),
        (["c1_5"], "c1_5 does not join two of the qubits q1 to q4"),
        (["c2_2"], "c2_2 does not join"),
        ([[1, 2]], r"\[1, 2\] is no coupler"),
        (4, "4 is no graph"),
    ],
)
def test_a_wrong_graph_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        Graph.parse(given, 4)


def test_a_fixed_coupler_has_no_line():
    graph = Graph.parse("chain", 3).with_fixed([(0, 1)])
    assert graph.flux_lines == ("q1", "q2", "q3", "c2_3")
    matrix = graph.to_matrices(np.array([1.0, 2, 3, 4]))
    np.testing.assert_array_equal(matrix, [[1, 0, 0], [0, 2, 4], [0, 4, 3]])
    np.testing.assert_array_equal(graph.to_lines(matrix), [1, 2, 3, 4])


def test_a_grid_is_drawn_as_one_even_as_a_list_with_a_coupler_missing():
    grid = Graph.parse("grid:2x3", 6)
    broken = Graph.parse(list(grid.coupler_names[1:]), 6)
    for graph in (grid, broken):
        assert graph.positions.tolist() == [[x, -y] for y in range(2) for x in range(3)]


@pytest.mark.parametrize("given", ["complete", "ring", "star", "c1_2 c2_3 c2_6 c4_6 c3_5 c1_4"])
def test_no_qubit_is_drawn_on_another(given):
    places = Graph.parse(given, 6).positions
    assert (np.linalg.norm(places[:, None] - places, axis=2) + np.eye(6)).min() > 0.5
