"""No key of a Station, declared or live, gets round the limits."""

from operator import attrgetter

import pytest
import yaml

import ses_control
from conformance import rig
from ses_control.backend import connect, create_backend
from ses_control.core.errors import InputError

# The instrument, the bias of q1, the same by another road, an RF switch, and a spare output.
PARAMETERS = {
    "mock": ("mock_awg1", "ch1.offset", "channels[0].offset", "mock_rf1.ch1.output", "ch8.offset"),
    "qblox": (
        "cluster1",
        "module1.out0_offset",
        "module9.parent.module1.out0_offset",
        "cluster1.module2.out0_lo_en",
        "module1.out3_offset",
    ),
    "tektronix": ("awg2", "ch1.offset", "channels[0].offset", "drive1.status", "ch8.offset"),
}


def declaring(backend, instrument, **sections):
    path = backend.setup.path.with_name("edited.yaml")
    document = yaml.safe_load(backend.setup.path.read_text(encoding="utf-8"))
    document["instruments"][instrument] |= sections
    path.write_text(yaml.safe_dump(document), encoding="utf-8")
    return path


def test_keys_that_set_or_rescale_an_output_are_refused_before_connecting(
    name, backend, ses, monkeypatch
):
    instrument, bias, detour, switch, spare = PARAMETERS[name]
    assert backend.setup.wiring["q1"].startswith(f"{instrument}.{bias.split('.')[0]}")
    source, _, switch = switch.partition(".")
    monkeypatch.setattr(type(backend), "open", lambda _: pytest.fail("It connected."))
    disguised = {bias: {"alias": "v"}, f"{bias.rpartition('.')[0]}.v": {"scale": 10}}
    cases = [
        (instrument, {"parameters": {bias: {"scale": 10}}}),
        (instrument, {"parameters": {bias: {"offset": 0.7}}}),
        (instrument, {"parameters": {bias: {"initial_value": 1.2}}}),
        (instrument, {"parameters": {detour: {"scale": 10}}}),
        (instrument, {"parameters": disguised}),
        (instrument, {"add_parameters": {"flux": {"source": bias, "initial_value": 1.2}}}),
        (
            instrument,
            {
                "add_parameters": {
                    "first": {"source": bias},
                    f"{spare}_too": {"source": "first", "initial_value": 1.2},
                }
            },
        ),
        (source, {"parameters": {switch: {"initial_value": True}}}),
    ]
    for declared, sections in cases:
        outcome = ses("check", "--setup", declaring(backend, declared, **sections))
        assert outcome.status == 2, sections
        assert f" {declared}." in outcome.stderr
        assert "edited.yaml" in outcome.stderr


def test_the_labs_own_parameters_are_set_by_a_run_and_never_by_a_check(name, backend, monkeypatch):
    instrument, bias, _, _, spare = PARAMETERS[name]
    path = declaring(
        backend,
        instrument,
        parameters={bias: {"label": "q1", "limits": [-1, 1]}, spare: {"initial_value": 0.25}},
        add_parameters={"q1_mV": {"source": bias, "scale": 1e-3}},
    )
    levels, close = [], type(backend).close

    def look_and_close(self):
        levels.append(attrgetter(spare)(self.station.components[instrument])())
        close(self)

    monkeypatch.setattr(type(backend), "close", look_and_close)
    ses_control.check_setup(path)
    with connect(create_backend(setup := ses_control.load_setup(path))) as connection:
        (iq,) = rig.play(connection, [rig.excite(setup, 1)])
    assert rig.excited(iq, setup) == [1]
    assert levels == pytest.approx([0, 0.25], abs=1e-4)


@pytest.mark.parametrize(("key", "value"), [("scale", 10), ("offset", 0.7)])
def test_a_live_station_is_checked_too(name, backend, tmp_path, key, value):
    instrument, bias, *_ = PARAMETERS[name]
    setup = rig.make_lab(tmp_path / "second", name, 2)
    with connect(backend):
        setattr(attrgetter(bias)(backend.station.components[instrument]), key, value)
        with (
            pytest.raises(InputError, match=f"{instrument}.{bias} has {key} = {value}"),
            connect(create_backend(setup, backend.station)) as connection,
        ):
            rig.play(connection, [rig.excite(setup, 1)])


def test_an_alias_may_not_hide_a_parameter(tmp_path):
    backend = create_backend(rig.make_lab(tmp_path, "mock", 2))
    path = declaring(backend, "mock_awg1", parameters={"ch1.output": {"alias": "offset"}})
    with pytest.raises(InputError, match=r"ch1\.offset is hidden by an alias of output"):
        ses_control.check_setup(path)
