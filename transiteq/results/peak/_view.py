"""What a peak's summary says of its queues."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..._display import listing, number

_HOURS_TOO_LONG = 2.0  # of delay at one stop


def queue_notes(summary: Mapping[str, Any]) -> list[str]:
    peak = summary.get("peak")
    if not peak:
        return []
    queue, delay = peak["longest_queue"], peak["longest_delay"]
    if not queue:
        return ["Nobody is left behind."]
    clears = (
        f"The last queue clears by {peak['clears']}." if peak["clears"] else "Some never clear."
    )
    return [
        f"{peak['missed_share']:.1%} of boardings miss a vehicle. The longest queue is of "
        f"{number(queue['riders'], 1)} riders, at {queue['stop']} at {queue['time']}. Those who "
        f"reach {delay['stop']} at {delay['time']} are delayed longest: "
        f"{number(delay['minutes'], 1)} min. {clears}"
    ]


def overload_notes(summary: Mapping[str, Any]) -> list[str]:
    """A sentence, if riders would have to stand for hours."""
    peak = summary.get("peak", {})
    delay = peak.get("longest_delay")
    if summary.get("message") or not delay or delay["minutes"] < 60 * _HOURS_TOO_LONG:
        return []
    stops = listing([last["stop"] for last in peak["last_to_clear"][:3]])
    return [
        f"Queues outlast the peak by hours. Riders who reach {delay['stop']} at {delay['time']} "
        f"are delayed {delay['minutes'] / 60:.1f} h. The last to clear, by {peak['clears']}: "
        f"{stops}. Nobody waits so long. Check the demand and the capacities there, allow more "
        "transfers or longer walks, or set give_up."
    ]


def overload_hint(peak: Mapping[str, Any]) -> str:
    """For a run that failed: the stops that never clear in its last iterate, or only hours late."""
    stuck = [last for last in peak["last_to_clear"] if not last["clears"]]
    if not stuck:
        return " ".join(overload_notes({"peak": peak}))
    stops = listing([f"{last['stop']} ({number(last['still_waiting'], 0)})" for last in stuck], 5)
    return (
        f"After {peak['slices'] * peak['slice_minutes'] / 60:,.0f} hours, riders are still waiting "
        f"at {stops}. There is far more demand than room: check both there, or set give_up."
    )
