"""A result's methods that draw charts. Plotting libraries load on first use."""

from __future__ import annotations

from typing import TYPE_CHECKING

from srcmodel import report
from srcmodel.result.record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Plots(Record):
    """A part of `Result`."""

    def plot_propagation(self) -> Figure:
        """Plot the responding regions over time, ordered by onset.

        Returns
        -------
        matplotlib.figure.Figure
            The strength of each region's significant sources, for up to 70 regions.

        Examples
        --------
        >>> figure = result.plot_propagation()
        >>> figure.savefig("propagation.png")
        """
        return report.regional.propagation(self)

    def plot_sites(self) -> Figure:
        """Plot the course, natural frequency and phase locking of the target and each region of interest.

        Returns
        -------
        matplotlib.figure.Figure
            It leaves out a standard region of interest that has no significant source.

        Examples
        --------
        >>> figure = result.plot_sites()
        """
        return report.regional.sites(self)

    def plot_connectivity(self) -> Figure:
        """Plot the change of each connection, by measure and band.

        Returns
        -------
        matplotlib.figure.Figure
            The coupling after the pulse less that before it. It needs the setting ``connectivity``.

        Examples
        --------
        >>> figure = result.plot_connectivity()
        """
        return report.regional.connections(self)

    def plot_fit(self) -> Figure:
        """Plot the response on the scalp, what the sources give there, and the residual.

        Returns
        -------
        matplotlib.figure.Figure
            In a good fit the residual looks like the noise before the pulse.

        Examples
        --------
        >>> figure = result.plot_fit()
        """
        return report.regional.fit(self)

    def plot_head_check(self) -> Figure:
        """Plot the head from three sides, and its outlines in cuts through the target.

        Returns
        -------
        matplotlib.figure.Figure
            The cuts are drawn on the subject's T1 image if that is at hand.

        Examples
        --------
        >>> figure = result.plot_head_check()
        """
        return report.figures.head(self)

    def plot_butterfly(self) -> Figure:
        """Plot all channels, the field amplitude, and the scalp maps at its peaks.

        Returns
        -------
        matplotlib.figure.Figure
            It shows ``evoked``, the response from which the sources were estimated.

        Examples
        --------
        >>> figure = result.plot_butterfly()
        """
        return report.figures.butterfly(self)

    def plot_cleaning(self) -> Figure:
        """Plot the average before and after each step of cleaning, with the scalp maps that it removed.

        Returns
        -------
        matplotlib.figure.Figure
            It shows the first step and those that changed the average, so the analysis must have cleaned.

        Examples
        --------
        >>> figure = result.plot_cleaning()
        """
        return report.figures.cleaning(self)

    def plot_matrix(self) -> Figure:
        """Plot the sorted matrices of significant sources over time.

        Returns
        -------
        matplotlib.figure.Figure
            The matrix of Response Scattering and reach, and that of Response Complexity if it has its own.

        Examples
        --------
        >>> figure = result.plot_matrix()
        """
        return report.figures.matrix(self)

    def plot_indices(self) -> Figure:
        """Plot Response Scattering, reach and Response Complexity over time.

        Returns
        -------
        matplotlib.figure.Figure
            The first two are shown at each sample and in bins, and the last as it accumulates.

        Examples
        --------
        >>> figure = result.plot_indices()
        """
        return report.figures.indices(self)

    def plot_rois(self) -> Figure:
        """Plot the time course of each region of interest (ROI).

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each ROI, on one scale, with intervals if ``resamples`` was set.

        Examples
        --------
        >>> figure = result.plot_rois()
        """
        return report.figures.rois(self)

    def plot_latency(self) -> Figure:
        """Plot each source's onset latency against its distance from the target.

        Returns
        -------
        matplotlib.figure.Figure
            It gives the apparent speed, if there is one. That is no conduction velocity.

        Examples
        --------
        >>> figure = result.plot_latency()
        """
        return report.figures.latency(self)

    def plot_states(self) -> Figure:
        """Plot Response Scattering, reach and the regional time courses of each state.

        Returns
        -------
        matplotlib.figure.Figure
            The courses are of the target and each region of interest. It needs the setting ``split_by``.

        Examples
        --------
        >>> figure = result.plot_states()
        """
        return report.figures.states(self)
