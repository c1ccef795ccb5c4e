"""An instrument is held by its address, however a setup spells it."""

import os
from types import SimpleNamespace

import pytest

import labs
from ses_control.backend import connect, create_backend
from ses_control.backend.locks import addresses_in, lock_instruments, place_of
from ses_control.core.errors import InputError, RunError
from ses_control.setup import load_setup

SPELLINGS = [
    ["192.0.2.7", "192.0.2.7:5025", "TCPIP::192.0.2.7::INSTR", "tcpip0::192.0.2.7::4000::SOCKET",
     "TCPIP0::192.0.2.7::hislip0::INSTR"],
    ["192.0.2.8"],
    ["TCPIP::192.0.2.9::gpib0,5::INSTR"],
    ["TCPIP::192.0.2.9::gpib0,6::INSTR"],
    ["127.0.0.1:5025", "TCPIP0::localhost::5025::SOCKET"],
    ["127.0.0.1:5026"],
    ["GPIB::1", "GPIB0::1::INSTR"],
    ["GPIB1::1::INSTR"],
    ["COM3", "ASRL3::INSTR"],
    ["/dev/ttyUSB0", "ASRL/dev/ttyUSB0::INSTR"],
    ["USB::0x0B21::0x0039::91T::INSTR", "USB0::2849::57::91T::0::INSTR"],
]  # fmt: skip


def test_spellings_of_one_instrument_agree_and_of_two_differ():
    places = [{place_of(address) for address in same} for same in SPELLINGS]
    assert [len(each) for each in places] == [1] * len(SPELLINGS)
    assert len(set.union(*places)) == len(SPELLINGS)


def backend_at(folder, address, offline=False):
    """Mock instruments stand for real ones, so nothing is contacted."""
    path = labs.write_lab(folder, 2)
    labs.edit(path, "instruments:\n", f"instruments:\n  awg: {{type: a.B, address: '{address}'}}\n")
    backend = create_backend(load_setup(path))
    backend.offline = offline
    return backend


def test_two_setups_that_name_one_instrument_exclude_each_other(tmp_path):
    first = backend_at(tmp_path / "first", "192.0.2.7")
    second = backend_at(tmp_path / "second", "TCPIP::192.0.2.7::INSTR")
    holder = f"awg at 192.0.2.7 is in use by another run .process {os.getpid()} .*first"
    with connect(first), pytest.raises(RunError, match=holder), connect(second):
        pass
    with connect(second):
        assert second.identify()


def test_one_instrument_may_not_stand_for_two(tmp_path):
    path = labs.write_lab(tmp_path, 2)
    sources = "".join(f"  dc{n}: {{type: a.B, address: 'GPIB::1'}}\n" for n in (1, 2))
    biases = ", ".join(f"q{n}: {{bias: {{parameter: dc{n}.voltage}}}}" for n in (1, 2))
    labs.edit(path, "instruments:\n", f"cabling: {{{biases}}}\ninstruments:\n{sources}")
    backend = create_backend(load_setup(path))
    backend.offline = False
    with pytest.raises(InputError, match="dc1 and dc2 have one address, GPIB::1"), connect(backend):
        pass


def test_a_labs_own_backend_may_keep_its_addresses_as_it_likes(tmp_path):
    backend = backend_at(tmp_path, "192.0.2.7")
    backend.addresses = ["192.0.2.7"]
    with connect(backend):
        assert backend.identify()


def test_an_offline_copy_neither_waits_nor_holds_up_the_lab(tmp_path):
    copy = backend_at(tmp_path, "192.0.2.7", offline=True)
    with lock_instruments({"awg": "192.0.2.7"}, copy.setup), connect(copy):
        assert copy.identify()


def test_of_a_live_station_only_what_the_setup_names_is_held(tmp_path):
    components = {
        "mock_awg1": SimpleNamespace(address="192.0.2.7"),
        "thermometer": SimpleNamespace(address="192.0.2.8"),
    }
    found = addresses_in(labs.make_lab(tmp_path, 2), SimpleNamespace(components=components))
    assert found == {"mock_awg1": "192.0.2.7"}
