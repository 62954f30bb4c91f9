"""The window of an import, and where each feed's service days lie against it."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from ..._errors import InputError
from ._calendar import spell_day
from ._feed import DAY, Account, Feed, clock

DAYS = (0, -1, -2, -3, 1, 2)  # the service days, counted from the date, that can reach a window


@dataclass(frozen=True)
class Window:
    """From ``start`` up to but not including ``end``, in seconds on the clock of ``day``."""

    day: int
    start: float
    end: float
    first_stop_only: bool = False  # whether a trip counts by when it sets out
    zone: dt.tzinfo = dt.UTC  # of that clock
    feed_zone: dt.tzinfo = dt.UTC  # of the times in the feed that is being read

    def __str__(self) -> str:
        return f"{spell_day(self.day)}, {clock(self.start)} to {clock(self.end)}"

    @property
    def seconds(self) -> float:
        """Its true length, which a change of the clocks makes an hour more or less."""
        seconds = self._instant(0, self.end, self.zone) - self._instant(0, self.start, self.zone)
        if seconds <= 0:
            raise InputError(f"the clocks skip the window on {self}. Choose another.")
        return seconds

    def spans(self) -> list[tuple[float, float]]:
        """The window in the times of each of `DAYS`, which count from noon less twelve hours."""
        start = self._instant(0, self.start, self.zone)
        begins = (self._instant(day, DAY / 2, self.feed_zone) - DAY / 2 for day in DAYS)
        return [(start - zero, start + self.seconds - zero) for zero in begins]

    def _instant(self, day: int, seconds: float, zone: dt.tzinfo) -> float:
        """The seconds from the date's midnight in UTC to a time on some zone's clock."""
        try:
            offset = zone.utcoffset(dt.datetime.fromordinal(self.day) + dt.timedelta(day, seconds))
        except OverflowError:
            offset = None
        return day * DAY + seconds - (offset.total_seconds() if offset else 0)


def zone_of(feed: Feed, account: Account) -> ZoneInfo | None:
    """The time zone of a feed's times, if agency.txt gives one."""
    table = feed.table("agency.txt", ("agency_name",), required=False)
    names = [name for name in dict.fromkeys(table.text("agency_timezone")) if name]
    if len(names) > 1:
        account.notes.append(
            f"The agencies of {feed.name} differ in time zone; {names[0]} is used."
        )
    try:
        return ZoneInfo(names[0]) if names else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        account.notes.append(
            f"The time zone '{names[0]}' of {feed.name} is unknown, so its times are taken to be "
            "on the window's clock."
        )
        return None
