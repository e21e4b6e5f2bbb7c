"""What a campaign finds, its comparison with the docs, and its report.

A measured figure is given as text, as the docs print it, since its last digit says how it was rounded. A bound, such as
"under 10⁻¹⁴", is a plain comparison.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal

Findings = Iterator[tuple[str, bool]]


def _half_unit(figure: str) -> float:
    return 0.5 * 10.0 ** int(Decimal(figure).as_tuple().exponent)


def at_most(found: float, figure: str) -> bool:
    """Whether it rounds to that figure or a lower one."""
    return bool(found <= float(figure) + _half_unit(figure))


def at_least(found: float, figure: str) -> bool:
    """Whether it rounds to that figure or a higher one."""
    return bool(found >= float(figure) - _half_unit(figure))


def rounds_to(found: float, figure: str) -> bool:
    return at_least(found, figure) and at_most(found, figure)


def reaches_orders(name: str, found: Sequence[float], figures: str) -> tuple[str, bool]:
    """The finding that orders of convergence, by degree, are no lower than a row of figures."""
    text = f"{name}: orders {' '.join(f'{order:.3f}' for order in found)}, against {figures}"
    return text, all(at_least(order, figure) for order, figure in zip(found, figures.split(), strict=True))


def report(findings: Findings) -> int:
    """Print each as it comes. Gives the exit status."""
    failed = False
    for text, passed in findings:
        print("ok    " if passed else "FAILED", text, flush=True)
        failed |= not passed
    return int(failed)
