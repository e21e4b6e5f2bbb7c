"""Compare an equation's `max_diffusivity` with its diffusive flux, and say where the scheme cannot follow that flux."""

from collections.abc import Iterator, Sequence

import numpy as np

from lwmpi.ad.graph import Value
from lwmpi.ad.taylor import Taylor
from lwmpi.equations.base import State
from lwmpi.errors import InputError
from lwmpi.mesh.basis import Array
from lwmpi.mesh.checks import describe_place
from lwmpi.scheme.diffusion import DiffusionStructure
from lwmpi.scheme.physics import Place
from lwmpi.solver.case import Case
from lwmpi.user_errors import Member
from lwmpi.validation.sample import States, on_arrays
from lwmpi.validation.speeds import ENOUGH, distinct

_NEGLIGIBLE = 1e-6
"""Of the largest coefficient. Rounding leaves this much of a zero in a defective matrix."""


def check_diffusivity(case: Case, sample: Sequence[States], refuse: bool) -> Iterator[str]:
    """Refuse a flux that runs uphill, or a bound that is negative. Warn of one that is too small."""
    points = np.concatenate([distinct(case, states) for states in sample], axis=1)
    if found := too_diffusive(case, points, case.start_time):
        fatal, message = found
        if fatal and refuse:
            raise InputError(message, "equation")
        yield message


def too_diffusive(case: Case, points: Array, time: float) -> tuple[bool, str] | None:
    """Whether the worst flaw at these [variable or coordinate, point] is a wrong sign, and the message for it."""
    physics = case.physics
    u, x = np.split(points, [physics.size])
    if not (physics.diffuses and u.size):
        return None

    def formulas(u: State, x: State, seeds: State, *gradient: State) -> list[Value]:
        place, slopes = Place(x, time), []
        for axis, flux in enumerate(physics.diffusive_fluxes(u, gradient, place)):
            series = {slope: [slope, seed] for slope, seed in zip(gradient[axis], seeds, strict=True)}
            slopes += Taylor(series).coefficients(flux, 1)
        return [physics.max_diffusivity(u, place), *slopes]

    values = on_arrays(formulas, u, x, np.eye(physics.size)[..., None], *np.zeros((len(x), physics.size)))
    bound, matrices = values[0, 0], np.moveaxis(values[1:].reshape(len(x), physics.size, physics.size, -1), -1, 0)
    coefficients = np.linalg.eigvals(np.where(np.isfinite(matrices), matrices, 0.0)).reshape(len(bound), -1)
    # An explicit step must be shorter for a mode that turns as it decays.
    sizes = np.abs(coefficients)
    least, largest = (
        coefficients.real.min(axis=1),
        (sizes**2 / np.fmax(coefficients.real, 0.01 * sizes + 1e-300)).max(axis=1),
    )
    largest = np.where(least < 0, sizes.max(axis=1), largest)
    flux, member = Member(case.equation, "diffusive_flux"), Member(case.equation, "max_diffusivity")

    def where(point: np.intp) -> str:
        return f"at {describe_place(list(x), (int(point),))}" + f", t = {time:.4g}" * (time != case.start_time)

    if least.min() < -_NEGLIGIBLE * largest.max():
        complaint = (
            f"has the diffusion coefficient {least.min():.4g} {where(least.argmin())}, which must not be negative. "
            "The equation is u_t + div f = div g, so for heat g is +k ∇u. If u may undershoot, write maximum(k, 0)"
        )
        return True, str(flux.error(complaint))
    if (bound < ENOUGH * largest - _NEGLIGIBLE * largest.max()).any():
        worst = (largest - bound).argmax()
        complaint = (
            f"gives {bound[worst]:.4g} {where(worst)}, where the flux has the diffusion coefficient "
            f"{largest[worst]:.4g}. It must bound them all, or the run may be unstable. "
            "A complex eigenvalue λ counts as |λ|² / Re λ"
        )
        return bool(bound[worst] < 0), str(member.error(complaint))
    return None


def check_two_points(case: Case) -> Iterator[str]:
    """At degree 0, an element knows no slope along its faces."""
    has_faces = case.physics.diffuses and not case.scheme.degree and case.mesh.dimension > 1
    if has_faces and (case.mesh.curved or DiffusionStructure(case.physics).coupled_axes > 1):
        yield (
            "`fv` takes a diffusive flux from the two elements at a face alone. It lacks the slopes along the face, "
            "which a viscous stress or a skewed mesh needs, however fine the mesh. Use `lwfr` of degree 1."
        )
