"""Source maps in the formats of other viewers. Each vertex takes its nearest source's value."""

from pathlib import Path

import numpy as np
from nibabel.gifti import GiftiDataArray, GiftiImage, GiftiMetaData

from anatomy.cortex import HEMISPHERES
from anatomy.mesh import submesh
from anatomy.sources.grid import SourceGrid

_STRUCTURES = ("CortexLeft", "CortexRight")
_GEOMETRIES = {"white": "Anatomical", "pial": "Anatomical", "inflated": "Inflated"}


def write_gifti(
    folder: Path, grid: SourceGrid, layers: dict[str, dict[str, np.ndarray]], description: str
) -> None:
    """Write each hemisphere's surfaces, and a .func.gii for each group of named maps."""
    cortex = grid.cortex
    for side, hemisphere in enumerate(HEMISPHERES):
        white, vertices = submesh(cortex.white, cortex.side == side)
        tags = {"AnatomicalStructurePrimary": _STRUCTURES[side], "Description": description}
        for name, points in ({"white": cortex.white.points} | cortex.shapes).items():
            if name in _GEOMETRIES:
                meta = GiftiMetaData(tags | {"GeometricType": _GEOMETRIES[name]})
                arrays = [
                    GiftiDataArray(points[vertices].astype(np.float32), "pointset", meta=meta),
                    GiftiDataArray(white.triangles.astype(np.int32), "triangle"),
                ]
                GiftiImage(darrays=arrays, meta=GiftiMetaData(tags)).to_filename(
                    folder / f"{hemisphere}.{name}.surf.gii"
                )
        for group, maps in layers.items():
            arrays = [
                GiftiDataArray(
                    np.asarray(values, np.float32)[grid.nearest[vertices]], meta=GiftiMetaData({"Name": name})
                )
                for name, values in maps.items()
            ]
            GiftiImage(darrays=arrays, meta=GiftiMetaData(tags)).to_filename(
                folder / f"{hemisphere}.{group}.func.gii"
            )


def write_vtk(
    folder: Path,
    grid: SourceGrid,
    maps: dict[str, np.ndarray],
    series: dict[str, np.ndarray],
    times: np.ndarray,
    description: str,
) -> None:
    """Write the maps on the white surface, and the series (sources x times) on the source mesh, with times in ms."""
    import pyvista

    cortex = pyvista.PolyData.from_regular_faces(grid.cortex.white.points, grid.cortex.white.triangles)
    cortex.point_data.update(
        {name: np.asarray(values, np.float32)[grid.nearest] for name, values in maps.items()}
    )
    frame = pyvista.PolyData.from_regular_faces(grid.mesh.points.astype(np.float32), grid.mesh.triangles)
    cortex.field_data["description"] = frame.field_data["description"] = [ascii(description)[1:-1]]
    cortex.save(folder / "maps.vtp")
    (folder / "frames").mkdir()
    entries = []
    for sample, time in enumerate(times):
        frame.point_data.update(
            {name: values[:, sample].astype(np.float32) for name, values in series.items()}
        )
        frame.save(folder / f"frames/{sample:05}.vtp")
        entries.append(f'<DataSet timestep="{time * 1e3:g}" part="0" file="frames/{sample:05}.vtp"/>')
    lines = ['<VTKFile type="Collection" version="0.1"><Collection>', *entries, "</Collection></VTKFile>\n"]
    (folder / "response.pvd").write_text("\n".join(lines))
