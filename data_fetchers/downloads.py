"""Download public data sets, each with its maintainers' own client, which shows progress and checks hashes."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import mne

from anatomy._support.arguments import checks_types
from anatomy._support.errors import InputError, unknown_name
from data_fetchers.cache import cache_folder

OPENNEURO_SETS = ("ds004024", "ds001849")
GROUP_CONNECTOME_CREDIT = (
    "Human Connectome Project, as prepared by the ENIGMA Toolbox (Larivière et al. 2021)"
)
_ENIGMA = "https://raw.githubusercontent.com/MICA-MNI/ENIGMA/master/enigmatoolbox/datasets/matrices/hcp_connectivity"
_ENIGMA_FILES = {
    "strucMatrix_ctx.csv": "e57b94ec8de0b30f128899413b02a09538a2911633db41fff00ff4715d5841b5",
    "strucLabels_ctx.csv": "47a5301cb4f956782fa99c6c0b110fc4717c4bb626a65a4d04890ed72a745a35",
}


@checks_types
def fetch_fsaverage(folder: str | Path | None = None) -> Path:
    """Download the full-resolution fsaverage, with its own skull and scalp surfaces, through MNE.

    ``template_head`` needs no download, and is enough for most uses.

    Parameters
    ----------
    folder : str or pathlib.Path, optional
        Where to put the download. By default it is the folder downloads in srcmodel's cache, which the
        environment variable SRCMODEL_CACHE can move.

    Returns
    -------
    pathlib.Path
        A subject's folder for ``freesurfer_head``.

    Examples
    --------
    >>> import srcmodel
    >>> head = srcmodel.freesurfer_head(srcmodel.fetch_fsaverage())  # doctest: +SKIP
    """
    with _downloading("fsaverage", folder) as destination, _with_subjects_dir(destination):
        return Path(mne.datasets.fetch_fsaverage(destination, verbose="error"))


@checks_types
def fetch_sample(folder: str | Path | None = None) -> Path:
    """Download MNE's sample data, which are large.

    Parameters
    ----------
    folder : str or pathlib.Path, optional
        Where to put the download. By default it is the folder downloads in srcmodel's cache, which the
        environment variable SRCMODEL_CACHE can move.

    Returns
    -------
    pathlib.Path
        The subject's folder, for ``freesurfer_head``. The recordings are two levels up, in MEG/sample.

    Examples
    --------
    >>> import srcmodel
    >>> head = srcmodel.freesurfer_head(srcmodel.fetch_sample())  # doctest: +SKIP
    """
    with _downloading("MNE's sample data", folder) as destination:
        root = mne.datasets.sample.data_path(destination, update_path=False, verbose="error")
    return Path(root) / "subjects/sample"


@checks_types
def fetch_openneuro(dataset: str, subject: str, folder: str | Path | None = None) -> Path:
    """Download one subject of a public TMS-EEG data set from OpenNeuro.

    Parameters
    ----------
    dataset : {"ds004024", "ds001849"}
        The data set.
    subject : str
        The subject's label, with or without "sub-".
    folder : str or pathlib.Path, optional
        Where to put the download. By default it is the folder downloads in srcmodel's cache, which the
        environment variable SRCMODEL_CACHE can move.

    Returns
    -------
    pathlib.Path
        The data set's BIDS root, which ``run_study`` takes instead of a sheet.

    Examples
    --------
    >>> import srcmodel
    >>> root = srcmodel.fetch_openneuro("ds004024", "CON001")  # doctest: +SKIP
    """
    if dataset not in OPENNEURO_SETS:
        raise unknown_name("dataset", dataset, OPENNEURO_SETS)
    if not re.fullmatch(r"[A-Za-z0-9]+", label := subject.removeprefix("sub-")):
        raise InputError(f"{subject!r} is not a BIDS subject label. Give letters and digits, as in CON001.")
    import openneuro

    with _downloading(f"{dataset} sub-{label}", folder) as destination:
        openneuro.download(
            dataset=dataset, target_dir=destination / dataset, include=[f"sub-{label}"], max_retries=1
        )
    return destination / dataset


@checks_types
def fetch_connectome(folder: str | Path | None = None) -> Path:
    """Download a group connectome on the Desikan-Killiany regions, for use without a diffusion scan.

    It is the mean of healthy young adults of the Human Connectome Project, from the ENIGMA Toolbox. It has no
    tract lengths. Credit both, and cite Larivière et al. (2021), Nature Methods 18, 698-700.

    Parameters
    ----------
    folder : str or pathlib.Path, optional
        Where to put the download. By default it is the folder downloads in srcmodel's cache, where
        ``connectome="hcp"`` looks for it.

    Returns
    -------
    pathlib.Path
        The matrix, for the setting ``connectome``. The file of region names is in the same folder.

    Examples
    --------
    >>> import srcmodel
    >>> result = srcmodel.analyze("tep-epo.fif", "M1", connectome=srcmodel.fetch_connectome())  # doctest: +SKIP
    """
    import pooch

    with _downloading(f"ENIGMA's {' and '.join(_ENIGMA_FILES)}", folder) as destination:
        paths = [
            pooch.retrieve(f"{_ENIGMA}/{name}", f"sha256:{checksum}", name, destination)
            for name, checksum in _ENIGMA_FILES.items()
        ]
    return Path(paths[0])


@contextmanager
def _with_subjects_dir(folder: Path) -> Iterator[None]:
    """Set SUBJECTS_DIR for a while if it is unset, or MNE would save it in the user's configuration."""
    if "SUBJECTS_DIR" in os.environ:
        yield
        return
    os.environ["SUBJECTS_DIR"] = str(folder)
    try:
        yield
    finally:
        del os.environ["SUBJECTS_DIR"]


@contextmanager
def _downloading(what: str, folder: str | Path | None) -> Iterator[Path]:
    destination = cache_folder() / "downloads" if folder is None else Path(folder).expanduser()
    destination.mkdir(parents=True, exist_ok=True)
    try:
        yield destination
    except Exception as error:  # each client has exceptions of its own
        cause = " ".join(str(error).split())[:300]
        raise InputError(
            f"Could not download {what} ({type(error).__name__}: {cause}). If this machine is offline, "
            f"fetch it on another and copy it to {destination}. The template head needs no download."
        ) from error
