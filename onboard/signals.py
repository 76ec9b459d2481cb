"""What the aircraft records: the flight parameters, their order and their rate."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from onboard.shell.errors import suggestion
from onboard.shell.settings import Section

#: A dropout up to this long is interpolated. Anything longer is a gap.
BRIDGE_S = 2.0
#: A sample of this many parameters still fits one message of the link.
MOST_PARAMETERS = 250


@dataclass(frozen=True)
class Signals:
    """The flight parameters, in the order of every sample, and how they are cut into frames."""

    rate_hz: float
    parameters: tuple[str, ...]
    #: Parameters that wrap, each with its period: 360 for degrees.
    angles: Mapping[str, float] = field(default_factory=dict)
    timeframe_s: float = 1.0

    @property
    def frame_length(self) -> int:
        """Samples in one timeframe."""
        return round(self.timeframe_s * self.rate_hz)

    @property
    def bridge_length(self) -> int:
        """The longest run of missing samples that is interpolated."""
        return int(BRIDGE_S * self.rate_hz + 1e-9)

    @property
    def periods(self) -> list[float]:
        """Each parameter's period, 0 where it does not wrap."""
        return [self.angles.get(name, 0.0) for name in self.parameters]

    @property
    def features(self) -> list[str]:
        """The parameter behind each feature of one sample."""
        return [name for name in self.parameters for _ in range(1 + (name in self.angles))]

    @property
    def sample_width(self) -> int:
        """Features in one sample: an angle has two."""
        return len(self.parameters) + len(self.angles)


def read_signals(section: Section) -> Signals:
    """The `[signals]` table of a configuration or a manifest."""
    parameters = section.texts("parameters")
    if not 0 < len(parameters) <= MOST_PARAMETERS:
        raise section.error("parameters", f"needs 1 to {MOST_PARAMETERS} names")
    folded = [name.casefold() for name in parameters]
    for name in parameters:
        if folded.count(name.casefold()) > 1:
            raise section.error("parameters", f"names {name!r} twice")
    signals = Signals(
        rate_hz=section.number("rate_hz", 10.0, at_least=1, at_most=200),
        parameters=parameters,
        angles=read_by_parameter(section.section("angles", required=False), parameters),
        timeframe_s=section.number("timeframe_s", 1.0, above=0, at_most=10),
    )
    if abs(signals.frame_length - signals.timeframe_s * signals.rate_hz) > 1e-9:
        raise section.error("timeframe_s", "must hold a whole number of samples at rate_hz")
    return signals


def read_by_parameter(section: Section, parameters: tuple[str, ...]) -> dict[str, float]:
    """A table that gives some of the parameters a positive number each."""
    return {
        parameter_named(section, key, parameters): section.number(key, above=0)
        for key in section.keys()  # noqa: SIM118
    }


def parameter_named(section: Section, key: str, parameters: tuple[str, ...]) -> str:
    """The parameter that a key of `section` means, in any letter case."""
    for name in parameters:
        if name.casefold() == key.strip().casefold():
            return name
    raise section.error(key, f"is not one of the channels{suggestion(key, parameters)}")
