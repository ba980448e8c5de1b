"""Polynomials for the sine and cosine of half an angle. Unlike calls to libm, they vectorise under Numba and JAX."""

import math

from numpy.polynomial import Chebyshev, Polynomial

_TERMS = 8


def _economised(first_power: int, terms: int) -> tuple[float, ...]:
    """The Taylor series of sin(x/2)/x (power 1) or cos(x/2) (power 0) in x^2, cut to the best fit on |x| <= pi."""
    powers = range(first_power, 30, 2)
    taylor = Polynomial([(-1) ** (p // 2) / (math.factorial(p) * 2**p) for p in powers])
    # Taking the small tail off the series, rather than converting the head back, keeps the leading terms exact.
    tail = taylor.convert(kind=Chebyshev, domain=[0, math.pi**2])
    tail.coef[:terms] = 0
    return tuple(float(c) for c in (taylor - tail.convert(kind=Polynomial)).coef[terms - 1 :: -1])


# Highest power first. Both are good to rounding.
HALF_SINE = _economised(1, _TERMS)
HALF_COSINE = _economised(0, _TERMS + 1)
TURN = 2 * math.pi
