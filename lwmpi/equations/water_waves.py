"""The exact solution of a Riemann problem in shallow water, where it stays at the first jump.

Depths are given as wave speeds c = √(g h), and velocities are along the normal, from left to right.
"""

from lwmpi.ad.graph import Value
from lwmpi.math import maximum, minimum, root, sqrt, where


def slowed(c: Value, ahead: Value) -> Value:
    """By how much a bore or a rarefaction that leaves `c` behind it has slowed the water that it runs into."""
    bore = (c + ahead) * sqrt(0.5 / maximum(c, ahead) ** 2 + 0.5 / (ahead * ahead))
    return (c - ahead) * where(c > ahead, bore, 2.0)


def behind(c: Value, v: Value, c_star: Value, v_star: Value) -> tuple[Value, Value]:
    """At the jump's place, after a wave that faces left has taken (c, v) to the star state."""
    is_swept = where(c_star > c, c_star * c_star * v_star > c * c * v, v >= c)
    is_critical, critical = (c_star <= c) & (v_star > c_star), maximum(v + 2 * c, 0.0) / 3
    return (
        where(is_swept, c, where(is_critical, critical, c_star)),
        where(is_swept, v, where(is_critical, critical, v_star)),
    )


def at_jump(left: tuple[Value, Value], right: tuple[Value, Value], least: Value) -> tuple[Value, Value]:
    """(c, v) there. A side whose c is not above `least` is dry."""
    (a, u), (b, w) = left, right
    most = (u - w) / 4 + (a + b) / 2  # two rarefactions would leave this, and bores leave less
    meet = (minimum(a, b) > least) & (most > least)
    a_wet, b_wet, gap = where(meet, a, 1.0), where(meet, b, 1.0), where(meet, w - u, 0.0)
    guess = where(meet, most, 1.0)
    c = where(meet, root(lambda c: slowed(c, a_wet) + slowed(c, b_wet) + gap, guess, 0.0, 2 * guess), 0.0)
    front = where(a > least, where((b > least) & (u + 2 * a <= 0), w - 2 * b, u + 2 * a), minimum(w - 2 * b, 0.0))
    v = where(meet, (u + w + slowed(c, b_wet) - slowed(c, a_wet)) / 2, where(b > least, front, maximum(front, 0.0)))
    (c_left, v_left), (c_right, v_right) = behind(a, u, c, v), behind(b, -w, c, -v)
    return where(v >= 0, c_left, c_right), where(v >= 0, v_left, -v_right)
