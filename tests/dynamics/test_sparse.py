import numpy as np
from scipy.linalg import expm

from ses_control.dynamics.sparse import by_elements, sparse_path

ROWS, COLUMNS = np.array([0, 1, 2, 3, 0, 1, 0]), np.array([0, 1, 2, 3, 1, 2, 3])
START = np.eye(4)[:, :2]


def test_the_path_is_a_product_of_exponentials():
    hertz = np.random.default_rng(0).uniform(-3e9, 3e9, (7, 5))
    state = START
    for elements, found in zip(
        hertz.T, sparse_path(ROWS, COLUMNS, hertz, 1e-9, START)[1:], strict=True
    ):
        H = np.zeros((4, 4))
        H[ROWS, COLUMNS] = H[COLUMNS, ROWS] = elements
        state = expm(-2j * np.pi * H * 1e-9) @ state
        np.testing.assert_allclose(found, state, atol=1e-9)


def test_the_adjoint_matches_a_difference():
    rng, dt = np.random.default_rng(1), 1e-10
    hertz, change = rng.uniform(-5e7, 5e7, (2, 7, 200))
    adjoint = rng.normal(size=(4, 2)) + 1j * rng.normal(size=(4, 2))
    up, path, down = (
        sparse_path(ROWS, COLUMNS, hertz + step * change, dt, START) for step in (1e-4, 0, -1e-4)
    )
    slope = np.vdot(by_elements(ROWS, COLUMNS, hertz, dt, path, adjoint), change)
    np.testing.assert_allclose(slope, np.vdot(adjoint, up[-1] - down[-1]).real / 2e-4, rtol=5e-3)
