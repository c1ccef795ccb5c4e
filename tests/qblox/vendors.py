"""The vendor's driver on its dummy transport, in whichever release is installed."""

import warnings

import numpy as np

from ses_instruments.qblox import vendor
from ses_instruments.qblox.offline import assembler

vendor.import_driver()
import qblox_instruments as qi  # noqa: E402
from qblox_instruments.ieee488_2 import ModuleDummyTransport  # noqa: E402

SLOTS = {
    1: qi.ClusterType.CLUSTER_QCM,
    2: qi.ClusterType.CLUSTER_QCM_RF,
    3: qi.ClusterType.CLUSTER_QRM_RF,
    4: qi.ClusterType.CLUSTER_QRM,
}
HAS_MODULE_LINES = hasattr(qi.Cluster, "reconnect_slot")  # from 1.3

with warnings.catch_warnings(record=True) as obstacles:
    warnings.simplefilter("always")
    assembler.assemble.__wrapped__("stop")
if obstacles:  # the dummy would reject every program
    ModuleDummyTransport._set_sequencer_program = lambda *arguments: None


def make_dummy(configuration=SLOTS):
    cluster = qi.Cluster("cluster1", dummy_cfg=configuration)
    cluster.remove_instance(cluster)  # frees the name
    return cluster


def behind_its_back(parameter, value):
    """Set it as another program would, so that the driver's cache still has the old value."""
    old = parameter()
    parameter(value)
    parameter.cache.set(old)


def fill_bins(module, points):
    """The dummy takes each bin's sum."""
    for index, column in enumerate(np.transpose(points)):
        bins = [qi.DummyBinnedAcquisitionData((each.real, each.imag), 0, 1) for each in column]
        module.sequencers[index].delete_dummy_binned_acquisition_data()
        module.sequencers[index].set_dummy_binned_acquisition_data("shots", bins)


def answer_with(monkeypatch, module, points):
    """Bins can be filled only once the program has declared them."""
    start = module.sequencer0.start_sequencer

    def fill_and_start():
        fill_bins(module, points)
        start()

    monkeypatch.setattr(module.sequencer0, "start_sequencer", fill_and_start)
