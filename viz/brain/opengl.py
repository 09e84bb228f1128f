"""Find out whether VTK can render here, without the risk that it aborts this process."""

import subprocess
import sys
from functools import cache
from typing import TYPE_CHECKING, Any

from anatomy._support.errors import InputError

if TYPE_CHECKING:
    import pyvista

INSTALL_HINT = (
    "OpenGL is not available. Install Mesa (Debian, Ubuntu: `apt install libegl1 libgl1-mesa-dri` or "
    "`apt install libosmesa6`; conda: `conda install -c conda-forge mesalib`)."
)
_PROBE = """
import sys, vtkmodules.vtkRenderingOpenGL2, vtkmodules.vtkRenderingUI
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(True)
window.AddRenderer(vtkRenderer())
window.Render()
print(window.GetClassName() if window.SupportsOpenGL() else "")
"""


@cache
def window_class() -> str:
    """Return the class of window that VTK renders to, or an empty string if it cannot. A subprocess tries it out."""
    try:
        probe = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE], capture_output=True, text=True, timeout=60
        )
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return probe.stdout.strip() if probe.returncode == 0 else ""


def has_opengl() -> bool:
    return bool(window_class())


def has_display() -> bool:
    return has_opengl() and not any(kind in window_class() for kind in ("EGL", "OSOpenGL"))


def new_plotter(*, off_screen: bool | None = None, **options: Any) -> "pyvista.Plotter":
    """Create a PyVista plotter with a white background. It is off screen if there is no display."""
    if not has_opengl():
        raise InputError(f"3D views cannot be drawn. {INSTALL_HINT}")
    import pyvista

    with pyvista.vtk_verbosity("error"):  # VTK warns of a missing display, though it needs none
        plotter = pyvista.Plotter(off_screen=off_screen if has_display() else True, **options)
    plotter.set_background("white")
    return plotter
