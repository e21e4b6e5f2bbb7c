"""Elementary functions that work alike on floats, NumPy arrays and symbols."""

from functools import reduce

from lwmpi.ad.graph import Value, apply


def sqrt(a: Value) -> Value:
    return apply("sqrt", a)


def exp(a: Value) -> Value:
    return apply("exp", a)


def log(a: Value) -> Value:
    return apply("log", a)


def sin(a: Value) -> Value:
    return apply("sin", a)


def cos(a: Value) -> Value:
    return apply("cos", a)


def tanh(a: Value) -> Value:
    return apply("tanh", a)


def atan(a: Value) -> Value:
    return apply("atan", a)


def floor(a: Value) -> Value:
    """The largest whole number not above `a`. Its derivatives are zero."""
    return apply("floor", a)


def where(condition: Value, a: Value, b: Value) -> Value:
    """`a` where the condition holds, else `b`. Nothing of the other branch, not even a NaN, reaches the result."""
    return apply("where", condition, a, b)


def minimum(first: Value, *others: Value) -> Value:
    """The smallest argument, with its derivatives. A tie, or a comparison with NaN, keeps the earlier one."""
    return reduce(lambda a, b: where(b < a, b, a), others, first)


def maximum(first: Value, *others: Value) -> Value:
    """The largest argument, with its derivatives. A tie, or a comparison with NaN, keeps the earlier one."""
    return reduce(lambda a, b: where(a < b, b, a), others, first)
