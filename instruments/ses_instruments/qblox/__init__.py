"""The Qblox Cluster: QCM for flux, QCM-RF for drive and QRM-RF for readout."""
