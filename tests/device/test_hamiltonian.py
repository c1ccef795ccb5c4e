import numpy as np
import pytest
from scipy.linalg import polar

from devices import MODE, device_of, modes_device, pairs_device, table
from ses_control.core.errors import InputError


@pytest.fixture(scope="module", params=[pairs_device, modes_device])
def device(request):
    return request.param()


def wanted_hertz(device, samples=6):
    lower, upper = (device.graph.to_lines(end) for end in (device.reach.lower, device.reach.upper))
    return device.g_max * np.random.default_rng(1).uniform(lower, upper, (samples, len(lower))).T


def test_the_steady_inverse_gives_the_hertz_asked_for(device):
    model, hertz = device.model, wanted_hertz(device)
    np.testing.assert_allclose(model.hertz_at(model.volts_for(hertz)), hertz, atol=2)
    free = model.hertz_at(model.volts_for(hertz, free_shift=True)) - hertz
    np.testing.assert_allclose(free[:4], np.tile(free[0], (4, 1)), atol=4)
    np.testing.assert_allclose(free[4:], 0, atol=2)
    assert np.abs(free[0]).max() > 5e6


def test_the_common_shift_is_what_the_inverse_leaves_in(device):
    model, hertz = device.model, wanted_hertz(device)
    felt = model.volts_for(hertz, free_shift=True)
    np.testing.assert_allclose(model.common_shift(hertz), (model.hertz_at(felt) - hertz)[0], atol=2)


@pytest.mark.parametrize("volts", [0.1, 0.42, 0.45, 0.465, 0.55])
def test_the_effective_levels_are_levels_of_the_whole_chip_even_with_modes_on_resonance(volts):
    device = modes_device()
    model, felt = device.model, np.r_[device.parking[:4], volts + 0.002 * np.arange(4)][:, None]
    levels, states = np.linalg.eigh(model.hamiltonian.matrices(model.hamiltonian.elements(felt))[0])
    of_qubits = np.sort(np.argsort((states[:4] ** 2).sum(axis=0))[4:])
    effective = model.effective(felt)[0]
    np.testing.assert_allclose(np.linalg.eigvalsh(effective), levels[of_qubits], atol=10)
    # The nearest rotation leaves the dressed states' part in the qubits symmetric.
    turn = polar(states[:4, of_qubits])[0]
    np.testing.assert_allclose(effective, turn * levels[of_qubits] @ turn.T, atol=10)


def test_a_drive_finds_each_qubit_at_its_idle_frequency(device):
    model = device.model
    felt = model.mix(device.parking)
    energies, basis = model.dressed(felt)
    np.testing.assert_allclose(energies[:4] + 5.5e9, device.idle_frequencies, rtol=0, atol=3)
    matrix = model.hamiltonian.matrices(model.hamiltonian.elements(felt[:, None]))[0]
    np.testing.assert_allclose(matrix @ basis[:, 3], energies[3] * basis[:, 3], atol=1)
    assert np.diag(basis).min() > 0.99


def test_every_slope_agrees_with_differences(device):
    model, rng = device.model, np.random.default_rng(2)
    felt = model.volts_for(wanted_hertz(device)) + rng.normal(0, 0.01, (3, len(device.lines), 6))
    slopes, step = model.hamiltonian.slopes(felt), rng.normal(0, 1e-6, felt.shape)
    change = (model.hamiltonian.elements(felt + step) - model.hamiltonian.elements(felt - step)) / 2
    np.testing.assert_allclose(slopes.change(step), change, 1e-5, 1e-3)
    by_elements = rng.normal(size=(2, *change.shape))

    found = slopes.by_parameters(by_elements, model.parameters)
    lines_own = ("filters", "delay", "bandwidth", "tail")
    assert {*found} == {name for name in model.parameters if not name.startswith(lines_own)}
    for name, slope in found.items():
        parameter = model.parameters[name]
        step = 1e-4 * parameter.widths * (parameter.values if parameter.by_factors else 1)
        step = step * rng.uniform(0.5, 1, len(step))
        up, down = (model.with_values({name: parameter.values + s}) for s in (step, -step))
        change = (up.hamiltonian.elements(felt) - down.hamiltonian.elements(felt)) / 2
        np.testing.assert_allclose(slope @ step, (by_elements * change).sum((2, 3)), 1e-4, 1e-4)


def test_new_values_mean_the_same_in_the_model_and_in_the_device(device):
    model, felt = device.model, device.model.volts_for(wanted_hertz(device))
    values, changes = {}, {}
    for name, each in model.parameters.items():
        values[name] = each.values + 0.01 * each.widths * (each.values if each.by_factors else 1)
        values[name] = np.where(np.isfinite(values[name]), values[name], 1e9)
        changes |= dict(zip(each.keys, values[name], strict=True))
    quick, checked = model.with_values(values), device.updated(changes).model
    np.testing.assert_allclose(
        *(each.played(device.parking, felt, 1e9) for each in (quick, checked)), atol=1e-2
    )


def test_a_part_of_the_chip_can_keep_the_shifts_from_the_rest(device):
    model, felt = device.model, device.model.mix(device.parking)
    lines = device.graph.lines_among([0, 1])
    part = model.restricted(lines, felt).hertz_at(felt[lines, None])
    np.testing.assert_allclose(part, model.hertz_at(felt[:, None])[lines], atol=3e4)


def test_a_mode_gives_the_splitting_of_the_linear_circuit():
    """Three coupled oscillators, with no rotating-wave approximation."""
    model = device_of(2, couplers={"c1_2": {"curve": MODE}}).model
    volts = np.linspace(0.05, 0.4, 8)
    felt = np.r_[np.tile(device_of(2).parking[:2, None], 8), volts[None]]
    found = np.linalg.eigvalsh(model.effective(felt))
    for f_c, levels in zip(5.5e9 + model.hamiltonian.elements(felt)[2], found, strict=True):
        f = np.array([5.5e9, 5.5e9, f_c])
        g = np.array([[0, 8e6, 110e6], [8e6, 0, 125e6], [110e6, 125e6, 0]]) * np.sqrt(
            np.outer(f, f) / 5.5e9**2
        )
        exact = np.sqrt(np.linalg.eigvalsh(np.diag(f**2) + 2 * g * np.sqrt(np.outer(f, f))))[:2]
        np.testing.assert_allclose(levels, exact - 5.5e9, atol=3e4, rtol=3e-3)


def test_an_asymmetric_squid_bottoms_out_at_the_root_of_its_asymmetry():
    model = device_of(2, {"q1": {"asymmetry": 0.64}}).model
    assert model.alone(0, np.array([-0.6, 1.4])) == pytest.approx([6e9, 6.25e9 * 0.8 - 0.25e9])
    with pytest.raises(InputError, match=r"q1 cannot be tuned to 4.5 GHz.*bottoms out at 4.75 GHz"):
        model.volts_for(np.array([[-1e9], [0], [0]]))


def test_a_table_passes_through_its_points_and_goes_on_straight():
    volts = np.array([-0.1, 0, 0.05, 0.2])
    curve = table(volts, coupling=[-30e6, 0, 20e6, 45e6])
    model = device_of(2, couplers={"c1_2": {"curve": curve}}).model
    assert model.alone(2, volts) == pytest.approx(curve["coupling"], abs=1)
    beyond = np.diff(model.alone(2, 0.2 + 1e-4 * np.array([-1, 0, 1, 1001])))
    assert beyond == pytest.approx(beyond[0] * np.array([1, 1, 1000]), rel=1e-3)
    hertz = np.array([[0], [0], [50e6]])
    assert model.hertz_at(model.volts_for(hertz)) == pytest.approx(hertz, abs=2)


@pytest.mark.parametrize(
    ("coupler", "g", "end"),
    [
        ({"curve": table([-0.2, 0, 0.2, 0.4], coupling=[-4e7, 0, 4e7, 0])}, 50e6, "40"),
        ({"correction": table([-1, 1], coupling=[-2e6, -2e6])}, 79e6, "78"),
        ({"curve": MODE}, 10e6, r"[0-9.]+ [kM]Hz"),
    ],
)
def test_a_coupling_beyond_the_curve_is_refused_with_its_end(coupler, g, end):
    model = device_of(2, couplers={"c1_2": coupler}).model
    with pytest.raises(InputError, match=rf"c1_2 cannot reach {g / 1e6:g} MHz.*ends at -?{end}"):
        model.volts_for(np.array([[0, 0], [0, 0], [-1e6, g]]))
