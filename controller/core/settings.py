"""The tables of the settings that the core reads."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from pvmodel.files.toml import NotNegative, Positive, Table
from pvmodel.module import Datasheet, Module, fit_module

if TYPE_CHECKING:
    from pvmodel.array import Array

TYPICAL_ALPHA_PER_K = 0.0005
TYPICAL_BETA_PER_K = -0.0033
# No silicon cell is rated this low, so the count is of cut cells in parallel rows.
_LOWEST_CELL_VOLTS = 0.45


class ModuleSettings(Table):
    v_oc: Annotated[float, Field(ge=0.1, le=2000)]
    i_sc: Annotated[float, Field(ge=0.001, le=1000)]
    v_mp: Positive
    i_mp: Positive
    cells_in_series: Annotated[int, Field(ge=1, le=2000)]
    bypass_diodes: Annotated[int, Field(ge=0, le=200)] = 3
    alpha_sc: float | None = None
    beta_voc: float | None = None

    @model_validator(mode="after")
    def _check_physics(self) -> Self:
        if not 0.5 * self.v_oc < self.v_mp < self.v_oc:
            raise ValueError(
                f"v_mp ({self.v_mp:g}) should be below v_oc ({self.v_oc:g}), and over half of it"
            )
        if not 0.5 * self.i_sc < self.i_mp < self.i_sc:
            raise ValueError(
                f"i_mp ({self.i_mp:g}) should be below i_sc ({self.i_sc:g}), and over half of it"
            )
        if self.bypass_diodes > self.cells_in_series:
            raise ValueError(f"bypass_diodes should be at most cells_in_series ({self.cells_in_series})")
        sheet = self.datasheet
        if not -0.01 < sheet.beta_voc / self.v_oc < 0:
            typical = TYPICAL_BETA_PER_K * self.v_oc
            raise ValueError(f"beta_voc should be negative and in V/K, near {typical:.3f}; not in % or mV")
        if abs(sheet.alpha_sc) / self.i_sc > 0.006:
            typical = TYPICAL_ALPHA_PER_K * self.i_sc
            raise ValueError(f"alpha_sc should be in A/K, near {typical:.4f}; not in % or mA")
        self.fitted()
        return self

    @property
    def datasheet(self) -> Datasheet:
        alpha = TYPICAL_ALPHA_PER_K * self.i_sc if self.alpha_sc is None else self.alpha_sc
        beta = TYPICAL_BETA_PER_K * self.v_oc if self.beta_voc is None else self.beta_voc
        return Datasheet(self.v_oc, self.i_sc, self.v_mp, self.i_mp, alpha, beta)

    def fitted(self) -> Module:
        rows = 1
        while self.v_oc * rows / self.cells_in_series < _LOWEST_CELL_VOLTS:
            rows += 1
        cells = max(round(self.cells_in_series / rows), self.bypass_diodes, 1)
        return fit_module(self.datasheet, cells, self.bypass_diodes)


class ArraySettings(Table):
    module: ModuleSettings
    modules_per_string: Annotated[int, Field(ge=1, le=100)] = 1
    strings: Annotated[int, Field(ge=1, le=200)] = 1
    min_temperature: Annotated[float, Field(ge=-70, le=50)] = -10.0
    blocking_diodes: bool = False

    @property
    def v_oc(self) -> float:
        return self.module.v_oc * self.modules_per_string

    @property
    def i_sc(self) -> float:
        return self.module.i_sc * self.strings

    @property
    def v_mp(self) -> float:
        return self.module.v_mp * self.modules_per_string

    @property
    def i_mp(self) -> float:
        return self.module.i_mp * self.strings

    @property
    def cold_v_oc(self) -> float:
        """The highest voltage that the instrument must withstand."""
        rise = self.module.datasheet.beta_voc * (self.min_temperature - 25)
        return self.v_oc + rise * self.modules_per_string

    @property
    def groups(self) -> int:
        """Bypass-diode groups in one string."""
        return self.modules_per_string * max(self.module.bypass_diodes, 1)

    def model(self) -> "Array":
        from pvmodel.array import Array  # numpy, which reading the settings does without

        return Array(self.module.fitted(), self.modules_per_string, self.strings, self.blocking_diodes)


class ControlSettings(Table):
    period: Annotated[float, Field(ge=0.0005, le=60)] | None = None
    settle: Annotated[float, Field(ge=0, le=60)] | None = None
    max_slew: Positive | None = None
    search: Literal["bounded", "slope-region", "pattern-fit", "sweep", "none"] = "bounded"
    detectors: list[Literal["departure", "power-jump", "voltage-sign"]] | None = (
        None  # None: the search's own
    )


class HotspotSettings(Table):
    interval: NotNegative = 600.0
    rule: Literal["shape", "slope"] = "shape"
    action: Literal["warn", "avoid"] = "warn"


class ShortCircuitSettings(Table):
    action: Literal["warn", "fault", "off"] = "warn"


class LimitSettings(Table):
    volts: Positive | None = None
    amps: Positive | None = None
    watts: Positive | None = None
    # A boost converter's output, which its driver guards.
    output_volts: Positive | None = None
    output_amps: Positive | None = None


class CoreSettings(Table):
    array: ArraySettings
    control: ControlSettings = Field(default_factory=ControlSettings)
    hotspot: HotspotSettings = Field(default_factory=HotspotSettings)
    short_circuit: ShortCircuitSettings = Field(default_factory=ShortCircuitSettings)
    limits: LimitSettings = Field(default_factory=LimitSettings)
