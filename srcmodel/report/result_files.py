"""A result's methods that write files. Plotting libraries load on first use."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from srcmodel import report
from srcmodel.result.folder import drafted, publish
from srcmodel.result.record import Record
from srcmodel.result.storage import write_record
from srcmodel.settings.choices import FIGURE_FORMATS
from srcmodel.settings.parsers import choice

if TYPE_CHECKING:
    from viz.views import ViewNames


class Files(Record):
    """A part of `Result`."""

    def save(
        self, folder: str | Path, *, overwrite: bool = False, figures: bool = True, figure_format: str = "png"
    ) -> Path:
        """Write the result to a folder, whole or not at all.

        Parameters
        ----------
        folder : str or pathlib.Path
            Where to write. It is made if it does not exist. Other files in it are never touched.
        overwrite : bool, default False
            Whether to replace a result that is already there.
        figures : bool, default True
            Whether to write the figures and report.html too.
        figure_format : {"png", "svg", "pdf"}, default "png"
            Each figure is written as a PNG, and with "svg" or "pdf" in that format as well.

        Returns
        -------
        pathlib.Path
            The folder, which ``load_result`` opens.

        Examples
        --------
        >>> folder = result.save("copy", figures=False)
        """
        figure_format = choice("figure_format", FIGURE_FORMATS)(figure_format)

        def write(draft: Path) -> dict[str, Any]:
            summary = write_record(self, draft)
            if figures:
                report.html.write_report(self, draft, figure_format)
            return summary

        folder = Path(folder).expanduser()
        publish(folder, write, overwrite)
        return folder

    def save_movie(
        self,
        path: str | Path,
        *,
        surface: str | None = None,
        views: ViewNames = None,
        significant_only: bool = True,
        step: float = 0.002,
        frame_rate: float = 15,
        overwrite: bool = False,
    ) -> Path:
        """Write a movie of the response on the brain, with the regions' time courses beneath.

        Parameters
        ----------
        path : str or pathlib.Path
            The file to write. Its name must end in .mp4 or .gif.
        surface : {"inflated", "pial", "white"}, optional
            The shape of the cortex. By default it is the first of these that the head has.
        views : str or sequence of str, optional
            Any of "left-lateral", "left-medial", "top", "right-medial" and "right-lateral", by default all
            five. "lateral" and "medial" stand for both hemispheres.
        significant_only : bool, default True
            Whether to leave sources grey where they are not significant.
        step : float, default 0.002
            The time of the response between frames, in s. It is rounded to whole samples, and at least one.
        frame_rate : float, default 15
            The frames played each second, up to 120.
        overwrite : bool, default False
            Whether to replace a file that is already there.

        Returns
        -------
        pathlib.Path
            The movie's file.

        Examples
        --------
        >>> path = result.save_movie("response.mp4", views="top", step=0.05)
        """
        path = Path(path).expanduser()
        with drafted(path, overwrite) as draft:
            report.exports.movie(
                report.maps.Maps(self, surface, significant_only), draft, views, step, frame_rate
            )
        return path

    def export(self, folder: str | Path, format: str) -> Path:
        """Write the surfaces and maps for another program, or the figures for a journal.

        Parameters
        ----------
        folder : str or pathlib.Path
            A new or empty folder.
        format : {"gifti", "vtk", "svg", "pdf"}
            "gifti" is for Workbench and FreeView, and "vtk" for ParaView. "svg" and "pdf" write all the
            figures of the report.

        Returns
        -------
        pathlib.Path
            The folder.

        Examples
        --------
        >>> folder = result.export("for-workbench", "gifti")
        """
        folder = Path(folder).expanduser()
        with drafted(folder, overwrite=False) as draft:
            report.exports.export(self, draft, format)
        return folder
