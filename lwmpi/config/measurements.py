"""The integrals and forces that the settings ask of the history, checked against the case."""

from dataclasses import replace

from lwmpi.config.entry import advice, match
from lwmpi.config.settings import OutputSettings
from lwmpi.equations.optional import quantities, symbols
from lwmpi.errors import InputError
from lwmpi.solver.case import Case


def with_measurements(case: Case, output: OutputSettings) -> Case:
    equation, u = case.equation, symbols(case.equation)[0]
    known = list(quantities(equation, u, [u] * equation.dimension)) if output.integrals else []
    integrals = []
    for index, name in enumerate(output.integrals):
        if (found := match(name, known)) is None:
            raise InputError(f'there is no quantity "{name}". {advice(name, known)}', f"output.integrals.{index}")
        integrals += [found] * (found not in equation.variables)

    sides, forces = list(dict.fromkeys(side.name for side in case.sides)), []
    for index, name in enumerate(output.forces):
        key = f"output.forces.{index}"
        if not equation.vectors:
            raise InputError(f"a force needs a momentum, and {type(equation).__name__} has no `vectors`", key)
        if case.balanced or case.physics.structure.with_products:
            cause = "the problem's equilibrium" if case.balanced else "a non-conservative product, such as a bed's,"
            raise InputError(f"a force comes from the flux through a side, and {cause} holds a part of that", key)
        if group := match(name, list(case.mesh.remarks)):
            raise InputError(f'a force needs a whole side, but "{group}" {case.mesh.remarks[group]}', key)
        if (found := match(name, sides)) is None:
            is_periodic = match(name, case.mesh.side_names)
            cause = (
                "is periodic, and so feels no force."
                if is_periodic or not sides
                else f"is unknown. {advice(name, sides)}"
            )
            raise InputError(f'the side "{name}" {cause}', key)
        forces.append(found)
    return replace(case, integrals=tuple(dict.fromkeys(integrals)), forces=tuple(dict.fromkeys(forces)))
