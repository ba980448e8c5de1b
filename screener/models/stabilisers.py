"""Power system stabilisers. Each gives a signal for the exciter. CODE picks an input, measured at BUS."""

import numpy as np

from screener.models.blocks import INF, ModelError
from screener.models.catalogue import Constants, Role, model
from screener.models.unit import Unit
from screener.simulation.detailed.signals import Signal, clamp, where_positive

_MOST_RAMP_POLES = 16
_SILENT = "A stabiliser starts beyond its limits or its voltage cut-off, or has no range, and so may never act"


@model(Role.STABILISER, "CODE BUS A1 A2 A3 A4 A5 A6 T1 T2 T3 T4 T5 T6 KS LSMAX LSMIN VCU VCL")
def ieeest(unit: Unit, c: Constants) -> Signal:
    poles = np.convolve([1, c.A1, c.A2], [1, c.A3, c.A4]).tolist()
    filtered = unit.transfer(unit.measured(c.CODE, c.BUS), (1, c.A5, c.A6) if any(poles[1:]) else (1,), poles)
    shaped = unit.lead_lag(unit.lead_lag(filtered, c.T1, c.T2), c.T3, c.T4)
    output = _within(unit, c.KS * _reset(unit, shaped, c.T5, c.T6), c.LSMIN, c.LSMAX)
    return _cut_off(unit, output, c.VCL or -INF, c.VCU or INF)


@model(Role.STABILISER, "CODE1 BUS1 CODE2 BUS2 K1 K2 T1 T2 T3 T4 T5 T6 T7 T8 T9 T10 LSMAX LSMIN VCU VCL")
def st2cut(unit: Unit, c: Constants) -> Signal:
    """Two inputs. Its cut-offs are varied_parameters from the starting voltage."""
    first = unit.lag(c.K1 * unit.measured(c.CODE1, c.BUS1), c.T1)
    signal = _reset(unit, first + unit.lag(c.K2 * unit.measured(c.CODE2, c.BUS2), c.T2), c.T3, c.T4)
    shaped = unit.lead_lag(unit.lead_lag(unit.lead_lag(signal, c.T5, c.T6), c.T7, c.T8), c.T9, c.T10)
    start = unit.voltage.value
    return _cut_off(unit, _within(unit, shaped, c.LSMIN, c.LSMAX), start + (c.VCL or -INF), start + (c.VCU or INF))


_DUAL = "CODE1 BUS1 CODE2 BUS2 M N TW1 TW2 T6 TW3 TW4 T7 KS2 KS3 T8 T9 KS1 T1 T2 T3 T4"


@model(Role.STABILISER, f"{_DUAL} VSTMAX VSTMIN")
def pss2a(unit: Unit, c: Constants) -> Signal:
    shaped = _accelerating(unit, c, unit.measured(c.CODE1, c.BUS1), unit.measured(c.CODE2, c.BUS2))
    return _within(unit, shaped, c.VSTMIN, c.VSTMAX)


@model(Role.STABILISER, f"{_DUAL} T10 T11 VS1MAX VS1MIN VS2MAX VS2MIN VSTMAX VSTMIN")
def pss2b(unit: Unit, c: Constants) -> Signal:
    """PSS2A with limits on its inputs, and a third lead-lag."""
    first = _within(unit, unit.measured(c.CODE1, c.BUS1), c.VS1MIN, c.VS1MAX)
    second = _within(unit, unit.measured(c.CODE2, c.BUS2), c.VS2MIN, c.VS2MAX)
    return _within(unit, unit.lead_lag(_accelerating(unit, c, first, second), c.T10, c.T11), c.VSTMIN, c.VSTMAX)


def _accelerating(unit: Unit, c: Constants, speed: Signal, power: Signal) -> Signal:
    """The integral of accelerating power, through a ramp-tracking filter of M poles, N times."""
    if not (c.M.is_integer() and c.N.is_integer() and min(c.M, c.N) >= 0 and max(c.M, 1) * c.N <= _MOST_RAMP_POLES):
        raise ModelError(
            f"M and N are {c.M:g} and {c.N:g}; give whole numbers whose product is at most {_MOST_RAMP_POLES}"
        )
    speed = unit.lag(_reset(unit, _reset(unit, speed, c.TW1, c.TW1), c.TW2, c.TW2), c.T6)
    power = unit.lag(c.KS2 * _reset(unit, _reset(unit, power, c.TW3, c.TW3), c.TW4, c.TW4), c.T7)
    ramp = speed + c.KS3 * power
    for pole in range(int(c.M * c.N)):
        ramp = unit.lead_lag(ramp, 0.0 if pole % c.M else c.T8, c.T9)
    return unit.lead_lag(unit.lead_lag(c.KS1 * (ramp - power), c.T1, c.T2), c.T3, c.T4)


@model(Role.STABILISER, "K_OVER_T T T1_OVER_T3 T3 T2_OVER_T4 T4 HLIM", positive="T")
def stab1(unit: Unit, c: Constants) -> Signal:
    washed = unit.washout(unit.speed, c.K_OVER_T * c.T, c.T)
    shaped = unit.lead_lag(unit.lead_lag(washed, c.T1_OVER_T3 * c.T3, c.T3), c.T2_OVER_T4 * c.T4, c.T4)
    return _within(unit, shaped, -c.HLIM, c.HLIM)


def _reset(unit: Unit, signal: Signal, above_s: float, below_s: float) -> Signal:
    """s T1 / (1 + s T2). By PSS/E's convention, T1 = 0 stands for a numerator of 1."""
    return unit.washout(signal, above_s, below_s) if above_s else unit.lag(signal, below_s)


def _within(unit: Unit, signal: Signal, low: float, high: float) -> Signal:
    """Limits that stay as written. One that the start lies beyond only silences the stabiliser, which is said."""
    if low > high:
        raise ModelError(f"a lower limit ({low:g}) is above its upper limit ({high:g}); swap them")
    if low == high or not low <= signal.value + 1e-9 <= high + 2e-9:
        unit.remarks.append(_SILENT)
    return clamp(signal, low, high)


def _cut_off(unit: Unit, output: Signal, low: float, high: float) -> Signal:
    """Nothing while the terminal voltage is outside a band."""
    if not low < unit.voltage.value < high:
        unit.remarks.append(_SILENT)
    if low > -INF:
        output = where_positive(unit.voltage - low, output, 0.0)
    return where_positive(high - unit.voltage, output, 0.0) if high < INF else output
