import pytest
from qcodes.station import Station

from labs import make_lab
from qblox.rig import MODULES, lab_setup
from qblox.vendors import make_dummy
from ses_control.backend import connect, create_backend
from ses_instruments.qblox.offline.cluster import SimulatedCluster


@pytest.fixture(scope="session")
def setup(tmp_path_factory):
    return make_lab(tmp_path_factory.mktemp("qblox"), 2, backend="qblox")


@pytest.fixture(scope="session")
def shared_cluster():
    cluster = SimulatedCluster("cluster1", MODULES)
    cluster.close()  # frees the name for other tests; creating one for each would take too long
    return cluster


@pytest.fixture
def cluster(shared_cluster):
    shared_cluster.reset()
    return shared_cluster


@pytest.fixture
def station(cluster):
    return Station(cluster, default=False, update_snapshot=False)


@pytest.fixture
def backend(setup, station):
    return create_backend(setup, station)


@pytest.fixture
def connection(backend):
    with connect(backend) as opened:
        yield opened


@pytest.fixture(scope="session")
def shared_dummy():
    return make_dummy()


@pytest.fixture
def dummy(shared_dummy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # it writes the assembler's files to the current folder
    return shared_dummy


@pytest.fixture
def lab_station(dummy):
    return Station(dummy, default=False, update_snapshot=False)


@pytest.fixture
def lab(tmp_path):
    return lab_setup(tmp_path)
