"""The `search_track` mode: serve the next best track for a dwell, and sweep while there is none."""

from dataclasses import replace

import numpy as np

from tracking_core.planning.localize import Localize
from tracking_core.planning.rig import Rig
from tracking_core.planning.strategy import Intent, Situation, Target


class SearchTrack(Localize):
    """Chooses again after each dwell."""

    def plan(self, situation: Situation) -> Intent:
        unseen = replace(situation.tracks, seen=np.zeros(len(situation.tracks), bool))
        intent = super().plan(replace(situation, tracks=unseen))
        if intent.target is None:
            return intent
        return replace(intent, mode="track", reason=f"Track {intent.target} is the least certain.")

    def _cued(self, rig: Rig) -> Target | None:
        return None
