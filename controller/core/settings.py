"""The tables of the settings that the core reads."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, field_validator, model_validator

from pvmodel.files.toml import NotNegative, Positive, Table
from pvmodel.module import Datasheet, Module, fit_module

if TYPE_CHECKING:
    from pvmodel.array import Array

TYPICAL_ALPHA_PER_K = 0.0005
TYPICAL_BETA_PER_K = -0.0033
# No silicon cell is rated this low, so the count is of cut cells in parallel rows.
_LOWEST_CELL_VOLTS = 0.45
# No crystalline silicon module is rated above this voltage for each cell, or below this fill factor.
_HIGHEST_SILICON_CELL_VOLTS, _LOWEST_SILICON_FILL_FACTOR = 0.78, 0.67

Technology = Literal["silicon", "cdte", "cigs", "amorphous", "other"]


class ModuleSettings(Table):
    v_oc: Annotated[float, Field(ge=0.1, le=2000)]
    i_sc: Annotated[float, Field(ge=0.001, le=1000)]
    v_mp: Positive
    i_mp: Positive
    cells_in_series: Annotated[int, Field(ge=1, le=2000)]
    bypass_diodes: Annotated[int, Field(ge=0, le=200)] = 3
    alpha_sc: float | None = None
    beta_voc: float | None = None
    gamma_pmp: float | None = None  # %/K
    technology: Technology | None = None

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
        if self.gamma_pmp is not None and not -1 < self.gamma_pmp < -0.02:
            raise ValueError("gamma_pmp should be negative and in %/K, near -0.4")
        self.fitted()
        return self

    @property
    def datasheet(self) -> Datasheet:
        alpha = TYPICAL_ALPHA_PER_K * self.i_sc if self.alpha_sc is None else self.alpha_sc
        beta = TYPICAL_BETA_PER_K * self.v_oc if self.beta_voc is None else self.beta_voc
        return Datasheet(self.v_oc, self.i_sc, self.v_mp, self.i_mp, alpha, beta)

    @property
    def half_cut(self) -> bool:
        return self.v_oc / self.cells_in_series < _LOWEST_CELL_VOLTS

    @property
    def likely_technology(self) -> Technology:
        """As given, or else silicon unless the ratings rule that out."""
        fill_factor = self.v_mp * self.i_mp / (self.v_oc * self.i_sc)
        cell_volts = self.v_oc / self.cells_in_series
        like_silicon = cell_volts < _HIGHEST_SILICON_CELL_VOLTS and fill_factor > _LOWEST_SILICON_FILL_FACTOR
        return self.technology or ("silicon" if like_silicon else "other")

    @property
    def power_coefficient(self) -> float:
        """The change of maximum power with temperature in 1/K: as given, or as the other ratings imply."""
        from pvmodel.translation import model_power_coefficient  # numpy, as in ArraySettings.model

        return model_power_coefficient(self.fitted()) if self.gamma_pmp is None else self.gamma_pmp / 100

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
    def p_mp(self) -> float:
        return self.v_mp * self.i_mp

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

        return Array(
            self.module.fitted(),
            self.modules_per_string,
            self.strings,
            self.blocking_diodes,
            half_cut=self.module.half_cut,
        )


class ControlSettings(Table):
    period: Annotated[float, Field(ge=0.0005, le=60)] | None = None
    settle: Annotated[float, Field(ge=0, le=60)] | None = None
    max_slew: Positive | None = None
    search: Literal["bounded", "slope-region", "pattern-fit", "sweep", "none"] = "bounded"
    detectors: list[Literal["departure", "power-jump", "voltage-sign"]] | None = (
        None  # None: the search's own
    )
    hold: Literal["mpp", "open-circuit"] | Positive = "mpp"  # or volts

    @field_validator("hold", mode="wrap")
    @classmethod
    def _explain_hold(cls, given: object, validate: ValidatorFunctionWrapHandler) -> object:
        """Give one message, where pydantic would give one for each type of the union."""
        try:
            return validate(given)
        except ValidationError:
            raise ValueError(
                f'should be "mpp", "open-circuit" or a positive number of volts, not {given!r:.60}'
            ) from None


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


class StcSettings(Table):
    """For the translation of curves to STC. The errors are at 95 %."""

    irradiance_error: Annotated[float, Field(ge=0, le=0.3)] = 0.03  # shares of the reading
    volts_error: Annotated[float, Field(ge=0, le=0.2)] = 0.005
    amps_error: Annotated[float, Field(ge=0, le=0.2)] = 0.01
    temperature_error: Annotated[float, Field(ge=0, le=30)] = 3.0  # K
    back_to_cell: Annotated[float, Field(ge=0, le=10)] = 0.0  # K at 1000 W/m2


class CoreSettings(Table):
    array: ArraySettings
    control: ControlSettings = Field(default_factory=ControlSettings)
    hotspot: HotspotSettings = Field(default_factory=HotspotSettings)
    short_circuit: ShortCircuitSettings = Field(default_factory=ShortCircuitSettings)
    limits: LimitSettings = Field(default_factory=LimitSettings)
    stc: StcSettings = Field(default_factory=StcSettings)
