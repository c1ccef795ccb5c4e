"""The Result: a stored run that can show and export itself."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ses_control.storage.run_data import RunData

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


class Result(RunData):
    """Arrays have an axis for each sweep, then one for the qubits. NaN is not yet measured."""

    def to_xarray(self) -> "xr.Dataset":
        from ses_control.report.export import as_xarray

        return as_xarray(self)

    def export(self, path: str | PathLike[str], *, histogram: bool = False) -> None:
        """Write .nc, or .csv: the occupations, or else the `histogram` of each point."""
        from ses_control.report.export import export

        export(self, Path(path), histogram)

    def report(self, path: str | PathLike[str]) -> None:
        """Write one self-contained .html page, or the main figure as .png, .pdf or .svg."""
        from ses_control.report.run_page import write_report

        write_report(self, Path(path))

    def plot(self) -> "Figure":
        from ses_control.report.result_plots import plot_result

        return plot_result(self)

    def _repr_png_(self) -> bytes:
        from ses_control.drawing.page import png

        return png(self.plot())

    def __repr__(self) -> str:
        from ses_control.report.summary import as_text

        return as_text(self)
