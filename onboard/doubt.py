"""What missing, invalid and unfamiliar data costs, on board and on the ground alike."""

from dataclasses import dataclass

from onboard.manifest import GAP_STEPS_S, Component


@dataclass(frozen=True)
class Doubt:
    """The part of some flying that the models cannot vouch for."""

    #: In gaps, or with invalid or mostly interpolated values.
    gap_seconds: float = 0.0
    outside_seconds: float = 0.0
    #: For each of `GAP_STEPS_S`, the flights whose gaps add up to more than that.
    gap_steps: tuple[int, ...] = (0,) * len(GAP_STEPS_S)
    #: Flights of which nothing is known but that they were flown, beside one for each gap.
    stops: int = 0

    @classmethod
    def of_growing_gap(cls, before_s: float, after_s: float) -> "Doubt":
        """The steps that one flight's gaps pass as they grow."""
        return cls(gap_steps=tuple(int(before_s <= step < after_s) for step in GAP_STEPS_S))

    def __add__(self, other: "Doubt") -> "Doubt":
        return Doubt(
            self.gap_seconds + other.gap_seconds,
            self.outside_seconds + other.outside_seconds,
            tuple(a + b for a, b in zip(self.gap_steps, other.gap_steps, strict=True)),
            self.stops + other.stops,
        )

    def gap_damage(self, component: Component) -> float:
        """The design rate; and once a flight, a cycle across the envelope and the worst burst."""
        return (
            self.gap_seconds / 3600 * component.design_damage_per_hour
            + self.gap_steps[0] * component.envelope_cycle_damage
            + self.stops * component.stop_damage
            + sum(n * step for n, step in zip(self.gap_steps, component.burst_steps, strict=True))
        )

    def outside_damage(self, component: Component) -> float:
        """The design rate, on top of what the models predict for those frames."""
        return self.outside_seconds / 3600 * component.design_damage_per_hour
