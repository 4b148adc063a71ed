"""The health of a node and its inputs, as diagnostic_msgs/DiagnosticStatus fields."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from tracking_core.messages.encode import Fields
from tracking_core.pipeline import Pipeline
from tracking_nodes.common.inbox import Channel, Extremes

OK, WARN, ERROR, STALE = range(4)
SILENCE = 2.0
"""Seconds without a message after which an input counts as silent."""
WARN_FOR = 5.0
"""Seconds for which a dropped message keeps its input at WARN."""
MAX_SKEW = 0.5
"""Seconds between a sensor's stamps and the node's clock beyond which it warns."""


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
    shed: int = 0
    warn_until: float = 0.0

    def check(
        self, channel: Channel, now: float, pipeline: Pipeline
    ) -> tuple[int, str, dict[str, object]]:
        """Level, text and values for the time since the last check."""
        topic, dropped = channel.topic, pipeline.dropped.get(channel.topic, 0)
        extremes, channel.extremes = channel.extremes, Extremes()
        count, shed = channel.received - self.received, channel.shed - self.shed
        values: dict[str, object] = {
            "rate_hz": round(count / max(now - self.checked_at, 1e-3), 1),
            "received": channel.received,
            "dropped": dropped,
            "lost": channel.lost,
            "ms_per_message": round(1e3 * (channel.busy - self.busy) / max(count - shed, 1), 2),
            "ms_longest": round(1e3 * extremes.busy, 2),
        }
        if channel.skew is not None:
            values["stamp_skew_s"] = round(channel.skew, 3)
        clock = ""
        if channel.queued:
            values["dropped_for_load"] = channel.shed
            values["queued"] = len(channel.backlog)
            values["ms_queued"] = round(1e3 * extremes.wait, 2)
            values["missing_tf"] = pipeline.missing_tf.get(topic, "")
            clock = _clock_advice(extremes.skew)
        if dropped > self.dropped:
            self.warn_until = now + WARN_FOR
        self.checked_at, self.received, self.shed = now, channel.received, channel.shed
        self.busy, self.dropped = channel.busy, dropped
        if now < self.warn_until:
            return WARN, f"{pipeline.problems[topic]} {clock}".rstrip(), values
        if now - channel.heard_at > SILENCE:
            return STALE, f"Silent for {now - channel.heard_at:.0f} s. Check its publisher.", values
        return (WARN, clock, values) if clock else (OK, "OK", values)


def _clock_advice(skew: float) -> str:
    if not MAX_SKEW < abs(skew) < math.inf:
        return ""
    return (
        f"Its stamps are {abs(skew):.2f} s {'behind' if skew > 0.0 else 'ahead of'} this node's "
        "clock. Synchronise the hosts' clocks, or set use_sim_time to match the data."
    )
