"""A result's methods that draw the brain and the head. Plotting libraries load on first use."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from srcmodel import report
from srcmodel.result.record import Record

if TYPE_CHECKING:
    import pyvista
    from matplotlib.figure import Figure

    from srcmodel.report.interactive import NotebookView
    from srcmodel.report.maps import Time
    from viz.views import ViewNames
    from viz.window import Window


class BrainPictures(Record):
    """A part of `Result`."""

    def plot(
        self, *, surface: str | None = None, significant_only: bool = True, show: bool = True
    ) -> Window | NotebookView:
        """Explore the response over time in an interactive view of the brain.

        Parameters
        ----------
        surface : {"inflated", "pial", "white"}, optional
            The shape of the cortex. By default it is the first of these that the head has.
        significant_only : bool, default True
            Whether to leave sources grey where they are not significant.
        show : bool, default True
            Whether to open the window now and wait until it is closed. With no display none is opened.

        Returns
        -------
        Window or NotebookView
            The window, which needs OpenGL and has a PyVista ``plotter`` and a method ``show``. In Jupyter it
            is a view that appears in the page instead.

        Examples
        --------
        >>> window = result.plot()  # doctest: +SKIP
        """
        return report.interactive.interactive_view(report.maps.Maps(self, surface, significant_only), show)

    def plot_brain(
        self,
        show: str = "distance",
        time: Time = None,
        *,
        surface: str | None = None,
        views: ViewNames = None,
        statistic: str = "rms",
        significant_only: bool = True,
        off_screen: bool | None = None,
    ) -> pyvista.Plotter:
        """Draw one map of the cortex in 3D.

        Parameters
        ----------
        show : {"current", "z", "distance", "latency"}, default "distance"
            What the colour stands for: the source estimate, that estimate in standard deviations of its
            baseline, the distance from the target, or the onset of the source's region.
        time : float or (float, float), optional
            A time or a window (start, stop) within the response, in s. By default it is the whole response.
            Over a window, a source counts as significant if it is so at any sample.
        surface : {"inflated", "pial", "white"}, optional
            The shape of the cortex. By default it is the first of these that the head has.
        views : str or sequence of str, optional
            Any of "left-lateral", "left-medial", "top", "right-medial" and "right-lateral", by default all
            five. "lateral" and "medial" stand for both hemispheres.
        statistic : {"rms", "mean"}, default "rms"
            Whether a window shows the root mean square or the mean of the current or z.
        significant_only : bool, default True
            Whether to leave sources grey where they are not significant.
        off_screen : bool, optional
            Whether to draw without a window. By default PyVista decides. With no display none is opened.

        Returns
        -------
        pyvista.Plotter
            The scene, which needs OpenGL. Add to it, and then call its ``show`` or ``screenshot``.

        Examples
        --------
        >>> plotter = result.plot_brain("current", 0.02, views="top", off_screen=True)
        >>> image = plotter.screenshot("brain.png")
        """
        return report.figures.brain_3d(
            report.maps.Maps(self, surface, significant_only),
            show,
            time,
            views=views,
            statistic=statistic,
            off_screen=off_screen,
        )

    def plot_strip(
        self,
        show: str = "current",
        times: Sequence[Time] | None = None,
        *,
        surface: str | None = None,
        views: ViewNames = None,
        statistic: str = "rms",
        significant_only: bool = True,
        own_scales: bool | None = None,
    ) -> Figure:
        """Draw a row of views of the brain for each time or window, for print.

        Parameters
        ----------
        show : {"current", "z", "distance", "latency"}, default "current"
            What the colour stands for: the source estimate, that estimate in standard deviations of its
            baseline, the distance from the target, or the onset of the source's region.
        times : sequence of float or of (float, float), optional
            A time or a window (start, stop) for each row, in s. By default they are up to six peaks whose
            maps differ most, or for "distance" and "latency" successive parts of the response.
        surface : {"inflated", "pial", "white"}, optional
            The shape of the cortex. By default it is the first of these that the head has.
        views : str or sequence of str, optional
            Any of "left-lateral", "left-medial", "top", "right-medial" and "right-lateral", by default all
            five. "lateral" and "medial" stand for both hemispheres.
        statistic : {"rms", "mean"}, default "rms"
            Whether a window shows the root mean square or the mean of the current or z.
        significant_only : bool, default True
            Whether to leave sources grey where they are not significant.
        own_scales : bool, optional
            Whether to scale each row of current or z to its own peak. By default that is done only if no
            ``times`` are given.

        Returns
        -------
        matplotlib.figure.Figure
            The figure. It needs neither a display nor OpenGL.

        Examples
        --------
        >>> figure = result.plot_strip("current", [0.02, (0.08, 0.12)], views="lateral")
        """
        return report.figures.strip(
            report.maps.Maps(self, surface, significant_only),
            show,
            times,
            views=views,
            statistic=statistic,
            own_scales=own_scales,
        )

    def plot_links(self, *, off_screen: bool | None = None) -> pyvista.Plotter:
        """Draw the target linked to the responding regions in 3D, coloured by their onsets.

        Parameters
        ----------
        off_screen : bool, optional
            Whether to draw without a window. By default PyVista decides. With no display none is opened.

        Returns
        -------
        pyvista.Plotter
            The scene, which needs OpenGL. Add to it, and then call its ``show`` or ``screenshot``.

        Examples
        --------
        >>> image = result.plot_links(off_screen=True).screenshot("links.png")
        """
        return report.regional.links_3d(self, off_screen)

    def plot_head(self, *, off_screen: bool | None = None) -> pyvista.Plotter:
        """Draw the scalp, skull, cortex, electrodes and target in 3D.

        Parameters
        ----------
        off_screen : bool, optional
            Whether to draw without a window. By default PyVista decides. With no display none is opened.

        Returns
        -------
        pyvista.Plotter
            The scene, which needs OpenGL. Add to it, and then call its ``show`` or ``screenshot``.

        Examples
        --------
        >>> image = result.plot_head(off_screen=True).screenshot("head.png")
        """
        return report.figures.head_3d(self, off_screen)
