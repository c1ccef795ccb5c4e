"""Runs as QCoDeS datasets, in one SQLite database per data folder."""

from ses_control.storage.archive import Archive, open_archive
from ses_control.storage.connections import transaction
from ses_control.storage.database import data_folder, new_dataset, open_database

__all__ = ["Archive", "data_folder", "new_dataset", "open_archive", "open_database", "transaction"]
