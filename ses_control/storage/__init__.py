"""Runs as QCoDeS datasets, in one SQLite database per data folder."""

from ses_control.storage.database import data_folder, new_dataset, open_database, transaction

__all__ = ["data_folder", "new_dataset", "open_database", "transaction"]
