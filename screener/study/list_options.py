"""The tables under `[contingencies]` that generate a list, and that time its faults by voltage."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from screener.options import Label, Options

_OF_ONE_KIND = {
    "backup_delay_cycles": "stuck_breaker",
    "backup_delay_ms": "stuck_breaker",
    "within_buses": "n-1-1",
    "with_fault": "unit",
}


class GenerateOptions(Options):
    kind: Literal["branch", "unit", "bus", "parallel", "stuck_breaker", "n-1-1"]
    category: Label = ""
    min_kv: float | None = None
    max_kv: float | None = None
    areas: tuple[int, ...] | None = None
    fault_type: Literal["3ph", "slg", "ll", "llg"] = "3ph"
    z0_z1: float | None = Field(default=None, ge=0, le=1000)
    backup_delay_cycles: float | None = Field(default=None, gt=0)
    backup_delay_ms: float | None = Field(default=None, gt=0)
    within_buses: int | None = Field(default=None, ge=1, le=10)
    with_fault: bool = False

    @model_validator(mode="after")
    def _keys_go_together(self) -> Self:
        for key, kind in _OF_ONE_KIND.items():
            if getattr(self, key) and self.kind != kind:
                raise ValueError(f'{key} is for kind = "{kind}"; remove it')
        if self.backup_delay_cycles and self.backup_delay_ms:
            raise ValueError("backup_delay_cycles and backup_delay_ms are both given; keep one")
        if self.kind == "unit" and not self.with_fault and self.fault_type != "3ph":
            raise ValueError("a unit trips with no fault; set with_fault = true, or remove fault_type")
        if (self.fault_type in ("slg", "llg")) != (self.z0_z1 is not None):
            raise ValueError('z0_z1 goes with a fault to ground, fault_type = "SLG" or "LLG"; give both or neither')
        return self


class ClearingBand(Options):
    """The clearing time from `min_kv` up to the next band."""

    min_kv: float = Field(ge=0)
    cycles: float | None = Field(default=None, gt=0)
    ms: float | None = Field(default=None, gt=0)

    @property
    def time(self) -> tuple[float, str]:
        """Its figure and its unit."""
        return (self.cycles, "cycles") if self.cycles else (self.ms or 0.0, "ms")

    @model_validator(mode="after")
    def _one_time(self) -> Self:
        if (self.cycles is None) == (self.ms is None):
            raise ValueError("give the band's time in either cycles or ms")
        return self


def _distinct(bands: tuple[ClearingBand, ...]) -> tuple[ClearingBand, ...]:
    if len({band.min_kv for band in bands}) < len(bands):
        raise ValueError("two bands have the same min_kv; keep one")
    return bands


ClearingBands = Annotated[tuple[ClearingBand, ...], Field(min_length=1, max_length=100), AfterValidator(_distinct)]
Generated = Annotated[tuple[GenerateOptions, ...], Field(min_length=1, max_length=100)]
