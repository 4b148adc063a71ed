"""The health of a node and its inputs, as diagnostic_msgs/DiagnosticStatus fields."""

from collections.abc import Mapping
from dataclasses import dataclass

from tracking_core.recordings.encode import Fields
from tracking_nodes.inbox import Channel

OK, WARN, ERROR, STALE = range(4)
SILENCE = 2.0
"""Seconds without a message after which an input counts as silent."""
WARN_FOR = 5.0
"""Seconds for which a dropped message keeps its input at WARN."""


def status(name: str, level: int, text: str, values: Mapping[str, object]) -> Fields:
    """One entry of a DiagnosticArray."""
    pairs = [{"key": key, "value": str(value)} for key, value in values.items()]
    return {"level": level, "name": name, "message": text, "values": pairs}


@dataclass
class InputMonitor:
    """Turns one channel's running totals into rates. Times are from `time.monotonic`."""

    checked_at: float
    received: int = 0
    busy: float = 0.0
    dropped: int = 0
    warn_until: float = 0.0

    def check(
        self, channel: Channel, now: float, dropped: int, problem: str
    ) -> tuple[int, str, dict[str, object]]:
        """Level, text and values for the time since the last check."""
        count = channel.received - self.received
        values: dict[str, object] = {
            "rate_hz": round(count / max(now - self.checked_at, 1e-3), 1),
            "received": channel.received,
            "dropped": dropped,
            "ms_per_message": round(1e3 * (channel.busy - self.busy) / max(count, 1), 2),
        }
        if channel.skew is not None:
            values["stamp_skew_s"] = round(channel.skew, 3)
        if dropped > self.dropped:
            self.warn_until = now + WARN_FOR
        self.checked_at, self.received = now, channel.received
        self.busy, self.dropped = channel.busy, dropped
        if now < self.warn_until:
            return WARN, problem, values
        if now - channel.heard_at > SILENCE:
            return STALE, f"Silent for {now - channel.heard_at:.0f} s. Check its publisher.", values
        return OK, "OK", values
