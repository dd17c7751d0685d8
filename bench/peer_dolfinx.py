"""The resonances of a case of peer_compare.py, by Gmsh, DOLFINx and SLEPc. It prints one frequency on each line.

usage: peer_dolfinx.py CASE [SETTING=VALUE ...]

The PML starts on the cavity's surface. At a part t of the way, r becomes 1 + thickness (linear t + quadratic t^2).
Its own modes lie deep in the complex plane, so the lowest Q that is asked for drops them.
"""

import math
import sys
from ast import literal_eval
from bisect import bisect
from pathlib import Path
from typing import Any, NamedTuple

import basix
import gmsh
import numpy as np
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI
from petsc4py import PETSc
from slepc4py import SLEPc

from peer_problem import Problem, read_problem


class Settings(NamedTuple):
    order: int
    geometry_order: int
    quadrature_degree: int
    inner_edge: float  # in the cavity
    edge: float  # on its surface
    outer_edge: float  # at the far side of the PML
    thickness: float  # of the PML
    linear: complex
    quadratic: complex
    shift: complex  # from the middle of the band
    wanted: int  # eigenvalues nearest the shift
    subspace: int
    tolerance: float


# By dimension, for the cases in bench/cases: the least time that was found at the error of cflase's default mesh.
TUNED = {
    2: Settings(order=10, geometry_order=4, quadrature_degree=20, inner_edge=0.137, edge=0.137, outer_edge=0.14,
                thickness=0.11, linear=1.7 + 0.8j, quadratic=0.2 + 2.3j, shift=-0.065j, wanted=50, subspace=100,
                tolerance=1e-3),
    3: Settings(order=4, geometry_order=4, quadrature_degree=7, inner_edge=0.25, edge=0.42, outer_edge=0.65,
                thickness=0.3, linear=1.6 + 1.55j, quadratic=0.3 + 2.85j, shift=-0.1j, wanted=10, subspace=40,
                tolerance=1e-2),
}


def curved_mesh(dimension: int, settings: Settings) -> Any:
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    shapes = gmsh.model.occ
    cavity, whole = ((dimension, shapes.addDisk(0, 0, 0, r, r) if dimension == 2 else shapes.addSphere(0, 0, 0, r))
                     for r in (1, 1 + settings.thickness))
    shapes.fragment([whole], [cavity])
    shapes.synchronize()
    edges = settings.inner_edge, settings.edge, settings.outer_edge
    radii = 1 - 1e-6, 1 + 1e-6
    gmsh.model.mesh.setSizeCallback(lambda _dimension, _tag, *place: edges[bisect(radii, math.hypot(*place[:3]))])
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    gmsh.option.setNumber("Mesh.OptimizeThreshold", 0.45)
    gmsh.option.setNumber("Mesh.MeshSizeMax", max(edges))
    gmsh.model.mesh.generate(dimension)
    gmsh.model.mesh.setOrder(settings.geometry_order)

    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = coordinates.reshape(-1, 3)[np.argsort(tags), :dimension]
    (kind,), _, (nodes,) = gmsh.model.mesh.getElements(dimension)
    theirs = gmsh.model.mesh.getElementProperties(kind)[4].reshape(-1, dimension)
    gmsh.finalize()

    # dolfinx.io.gmshio stops at cubic cells, so the nodes are matched by their places in the reference cell.
    shape = "triangle" if dimension == 2 else "tetrahedron"
    ours = basix.create_element(basix.ElementFamily.P, getattr(basix.CellType, shape), settings.geometry_order,
                                basix.LagrangeVariant.equispaced).points
    places = np.linalg.norm(ours[:, None] - theirs, axis=2).argmin(axis=1)
    cells = nodes.astype(np.int64).reshape(-1, len(places))[:, places] - 1
    element = ufl.FiniteElement("Lagrange", shape, settings.geometry_order, variant="equispaced")
    return mesh.create_mesh(MPI.COMM_SELF, cells, points, ufl.Mesh(ufl.VectorElement(element)))


def matrices(problem: Problem, settings: Settings) -> list[Any]:
    """S and M of S E = omega^2 M E, both complex symmetric. A conductor ends the PML."""
    dimension = problem.dimension
    domain = curved_mesh(dimension, settings)
    space = fem.FunctionSpace(domain, ("Lagrange" if dimension == 2 else "N1curl", settings.order))

    by_cell = fem.FunctionSpace(domain, ("DG", 0))
    permittivity, linear, quadratic = (fem.Function(by_cell) for _ in range(3))
    inside = np.linalg.norm(by_cell.tabulate_dof_coordinates(), axis=1) < 1
    permittivity.x.array[:] = np.where(inside, problem.refractive_index**2, 1)
    linear.x.array[:] = np.where(inside, 1, settings.linear)
    quadratic.x.array[:] = np.where(inside, 0, settings.quadratic / settings.thickness)

    x = ufl.SpatialCoordinate(domain)
    r = ufl.sqrt(ufl.dot(x, x))
    along = linear + 2 * quadratic * (r - 1)
    across = (1 + linear * (r - 1) + quadratic * (r - 1) ** 2) / r

    def scaled(vector: Any, radial: Any, tangential: Any) -> Any:
        return tangential * vector + (radial - tangential) / r**2 * ufl.dot(x, vector) * x

    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    if dimension == 2:
        stiffness = ufl.inner(scaled(ufl.grad(u), across / along, along / across), ufl.grad(v))
        mass = ufl.inner(permittivity * along * across * u, v)
    else:
        stiffness = ufl.inner(scaled(ufl.curl(u), along / across**2, 1 / along), ufl.curl(v))
        mass = ufl.inner(permittivity * scaled(u, across**2 / along, along), v)

    domain.topology.create_connectivity(dimension - 1, dimension)
    wall = fem.locate_dofs_topological(space, dimension - 1, mesh.exterior_facet_indices(domain.topology))
    conductor = fem.dirichletbc(fem.Function(space), wall)
    dx = ufl.dx(degree=settings.quadrature_degree)
    compiler = {"cffi_extra_compile_args": ["-O3", "-march=native", "-ffast-math", "-g0"]}
    result = []
    for integrand, diagonal in ((stiffness, 1.0), (mass, 0.0)):
        matrix = fem.petsc.assemble_matrix(fem.form(integrand * dx, jit_params=compiler), [conductor], diagonal)
        matrix.assemble()
        matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        result.append(matrix)
    return result


def resonances(problem: Problem, settings: Settings) -> list[complex]:
    """Krylov-Schur on the shifted and inverted problem, with MUMPS's LDL^T."""
    PETSc.Options()["st_mat_mumps_icntl_7"] = 4  # PORD, the ordering that gives the smallest factors
    solver = SLEPc.EPS().create(MPI.COMM_SELF)
    solver.setOperators(*matrices(problem, settings))
    solver.setProblemType(SLEPc.EPS.ProblemType.GNHEP)
    solver.setTarget((sum(problem.band) / 2 + settings.shift) ** 2)
    solver.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
    solver.setDimensions(settings.wanted, settings.subspace)
    solver.setTolerances(settings.tolerance)
    transform = solver.getST()
    transform.setType(SLEPc.ST.Type.SINVERT)
    transform.setMatStructure(PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
    transform.getKSP().setType(PETSc.KSP.Type.PREONLY)
    factors = transform.getKSP().getPC()
    factors.setType(PETSc.PC.Type.CHOLESKY)
    factors.setFactorSolverType("mumps")
    solver.setFromOptions()
    solver.solve()
    found = (complex(solver.getEigenvalue(j)) ** 0.5 for j in range(solver.getConverged()))
    return [omega for omega in found if problem.holds(omega)]


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    problem = read_problem(Path(sys.argv[1]))
    changes = {name: literal_eval(value) for name, value in (word.split("=") for word in sys.argv[2:])}
    print(*resonances(problem, TUNED[problem.dimension]._replace(**changes)), sep="\n")


if __name__ == "__main__":
    main()
