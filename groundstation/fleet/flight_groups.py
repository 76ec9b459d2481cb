"""A part's flights in runs, so that thousands of them fit a few pages."""

from collections.abc import Sequence
from dataclasses import dataclass

from groundstation.fleet.history import FlownFlight

#: Up to this many flights are listed one by one: about a page.
LISTED_FLIGHTS = 60
#: Beyond this many runs, about two pages, they are of years and no longer of months.
MOST_RUNS = 100
#: The longest run, unless there would be too many. It divides flights that have no dates.
RUN_FLIGHTS = 100


@dataclass(frozen=True)
class FlightRun:
    """Flights that follow one another in one installation."""

    flights: tuple[FlownFlight, ...]

    @property
    def labels(self) -> str:
        return "–".join(dict.fromkeys((self.flights[0].label, self.flights[-1].label)))

    @property
    def dates(self) -> tuple[str | None, str | None]:
        known = [flight.time[:10] for flight in self.flights if flight.time]
        return min(known, default=None), max(known, default=None)

    @property
    def hours(self) -> float:
        return sum(flight.hours for flight in self.flights)

    @property
    def onboard(self) -> float:
        return sum(flight.onboard for flight in self.flights)


def flight_runs(flights: Sequence[FlownFlight]) -> list[FlightRun]:
    """By installation and month, or by year if the months are too many."""
    longest = max(RUN_FLIGHTS, 2 * len(flights) // MOST_RUNS)
    months = _runs(flights, len("YYYY-MM"), longest)
    return months if len(months) <= MOST_RUNS else _runs(flights, len("YYYY"), longest)


def _runs(flights: Sequence[FlownFlight], digits: int, longest: int) -> list[FlightRun]:
    runs: list[list[FlownFlight]] = []
    period = ""
    for flight in flights:
        own = (flight.time or period)[:digits]  # an undated flight stays with the one before
        same = runs and runs[-1][-1].installation == flight.installation and own == period
        if not same or len(runs[-1]) >= longest:
            runs.append([])
        runs[-1].append(flight)
        period = own
    return [FlightRun(tuple(run)) for run in runs]
