"""ParaView files, read back by VTK itself."""

from xml.etree import ElementTree

import numpy as np
import pytest
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import reference, vtkPoints
from vtkmodules.vtkCommonDataModel import vtkPolyData
from vtkmodules.vtkFiltersCore import vtkProbeFilter
from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import lwmpi
from lwmpi.cli.main import main
from lwmpi.mesh.mappings import Annulus, Wavy
from lwmpi.mesh.mesh import Mesh
from lwmpi.solution import elements

MESHES = {
    "line": Mesh(((-1, 2),), (5,), (False,)),
    "box": Mesh(((0, 2), (-1, 0.5)), (4, 3), (False, False)),
    "wavy": Mesh(((0, 2), (-1, 0.5)), (4, 3), (False, False), Wavy(0.05)),
    "ring": Mesh(((1, 2), (0, 2 * np.pi)), (2, 7), (False, True), Annulus()),
    "cube": Mesh(((0, 2), (-1, 0.5), (1, 2)), (3, 2, 2), (False,) * 3),
    "wavy cube": Mesh(((0, 2), (-1, 0.5), (1, 2)), (3, 2, 3), (False,) * 3, Wavy(0.03)),
}


def rough(*x):
    """Unrelated values at every node, so that a point out of order cannot go unnoticed."""
    noise = np.random.default_rng(0).uniform(-0.02, 0.02, (len(x) + 2, *x[0].shape))
    return [base + each for base, each in zip([1, *[0.3] * len(x), 4], noise, strict=True)]


def read(path):
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def arrays(data):
    return {data.GetArrayName(i): vtk_to_numpy(data.GetArray(i)) for i in range(data.GetNumberOfArrays())}


@pytest.mark.parametrize("degree", [0, 1, 2, 3, 8])
@pytest.mark.parametrize("name", MESHES)
def test_between_nodes_vtk_interpolates_the_solutions_own_polynomial(snapshot, name, degree):
    solution = lwmpi.load(snapshot(rough, MESHES[name], degree))
    grid = read(solution.export().with_suffix(".vtu"))
    assert grid.GetNumberOfCells() == solution.alpha.size
    data, chance = arrays(grid.GetPointData()), np.random.default_rng(1)
    places, values = [], []
    for index in range(grid.GetNumberOfCells()):
        cell = grid.GetCell(index)
        points = [cell.GetPointId(i) for i in range(cell.GetNumberOfPoints())]
        place, weights = [0.0] * 3, [0.0] * len(points)
        cell.EvaluateLocation(reference(0), [*chance.uniform(0.05, 0.95, 3)], place, weights)
        places.append(place[: solution.mesh.dimension])
        values.append([data[variable][points] @ weights for variable in solution.variables])
    np.testing.assert_allclose(values, solution.at(*np.transpose(places)).conserved, rtol=0, atol=1e-11)


@pytest.mark.parametrize("name", ["box", "cube"])
def test_probing_the_file_at_any_point_gives_the_solution_there(snapshot, monkeypatch, name):
    monkeypatch.setattr(elements, "PIECE_BYTES", 6000)
    solution = lwmpi.load(snapshot(rough, MESHES[name], 3))
    places = np.random.default_rng(2).uniform(*np.transpose([*solution.mesh.domain, (0, 0)][:3]), (200, 3))
    points, cloud, probe = vtkPoints(), vtkPolyData(), vtkProbeFilter()
    points.SetData(numpy_to_vtk(places))
    cloud.SetPoints(points)
    probe.SetInputData(cloud)
    probe.SetSourceData(read(solution.export().with_suffix(".vtu")))
    probe.Update()
    found = arrays(probe.GetOutput().GetPointData())
    np.testing.assert_allclose(
        found["density"], solution.at(*places.T[: solution.mesh.dimension])["density"], rtol=1e-12
    )


@pytest.mark.parametrize("mirror", [1, -1])
def test_vtk_integrates_the_mass_on_a_mirrored_mesh_too(snapshot, mirror):
    mesh = Mesh(((0, 2), (0, 1), (0, 1)), (2, 2, 1), (False,) * 3, lambda x, y, z: (x, mirror * y, z))
    solution, integral = lwmpi.load(snapshot(lambda x, y, z: (1 + x, 0, 0, 0, 9), mesh, 2)), vtkIntegrateAttributes()
    integral.SetInputData(read(solution.export().with_suffix(".vtu")))
    integral.Update()
    assert arrays(integral.GetOutput().GetPointData())["density"] == pytest.approx([4])


def test_a_file_of_many_blocks_has_primitives_vectors_alpha_and_time(snapshot):
    # 128 x 64 cells of 16 points fill a block of a scalar exactly.
    mesh = Mesh(((0, 2), (0, 1)), (128, 64), (False, False))
    solution = lwmpi.load(snapshot(lambda x, y: (2, 2 * x, 2 * y, 9), mesh, 3))
    grid = read(solution.export().with_suffix(".vtu"))
    data, places = arrays(grid.GetPointData()), vtk_to_numpy(grid.GetPoints().GetData())
    assert set(data) == {*solution.names, "momentum", "velocity"}
    np.testing.assert_allclose(data["velocity"], places, atol=1e-13)
    np.testing.assert_allclose(data["pressure"], 0.4 * (9 - np.square(places).sum(axis=1)), rtol=1e-13)
    assert arrays(grid.GetCellData())["alpha"].tolist() == solution.alpha.ravel().tolist()
    assert arrays(grid.GetFieldData())["TimeValue"].tolist() == [solution.time]


def test_a_run_becomes_a_time_series_that_one_snapshot_does_not_replace(tmp_path, capsys):
    lwmpi.run("advection", {"output.directory": tmp_path, "time.end": 0.2, "output.every": 0.1, "mesh.elements": 8})
    assert main(["export", str(tmp_path)]) == 0
    assert main(["export", str(lwmpi.load(tmp_path).path)]) == 0
    series, single = capsys.readouterr().out.splitlines()
    assert series == str(tmp_path / "paraview" / "solution.pvd")
    entries = [entry.attrib for entry in ElementTree.parse(series).iter("DataSet")]
    assert [float(entry["timestep"]) for entry in entries] == [0, 0.1, 0.2]
    for entry in entries:
        grid = read(tmp_path / "paraview" / entry["file"])
        assert arrays(grid.GetFieldData())["TimeValue"].tolist() == [float(entry["timestep"])]
    assert len(list(ElementTree.parse(single).iter("DataSet"))) == 1


def test_a_directory_that_cannot_be_made_is_named(snapshot, capsys):
    path = snapshot(rough, MESHES["line"], 1)
    assert main(["export", str(path), "-o", str(path)]) == 1
    assert f"cannot write {path}" in capsys.readouterr().err


def test_the_points_of_a_rough_gas_are_admissible(snapshot):
    def gas(x, y):
        density, pressure = 10 ** np.random.default_rng(0).uniform(-4, 0, (2, *x.shape))
        return [density, 0.3 * density, 0 * density, 2.5 * pressure + 0.045 * density]

    solution = lwmpi.load(snapshot(gas, MESHES["wavy"], 3))
    data = arrays(read(solution.export().with_suffix(".vtu")).GetPointData())
    assert data["density"].min() > 0 and data["pressure"].min() > 0
    np.testing.assert_allclose(data["velocity_x"], 0.3)
