import numpy as np
import pytest
from scipy.linalg import expm

from ses_control.dynamics.sparse import sparse_path
from ses_control.values.graph import Graph


@pytest.mark.parametrize(("form", "size"), [("complete", 4), ("chain", 30)])
@pytest.mark.parametrize("largest_angle", [0.1, 20])
def test_the_path_is_the_product_of_exponentials(form, size, largest_angle):
    rng, graph = np.random.default_rng(0), Graph.parse(form, size)
    angles = rng.uniform(-largest_angle, largest_angle, (5, len(graph.flux_lines)))
    states = [np.eye(size, 3) * np.exp(1j * np.arange(3))]
    for matrix in graph.to_matrices(angles):
        states.append(expm(-1j * matrix) @ states[-1])
    marks = np.array([0, 2, 2, 5])
    path = sparse_path(*graph.line_elements, angles, states[0], marks)
    np.testing.assert_allclose(path, np.array(states)[marks], atol=1e-7)
