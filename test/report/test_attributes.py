from dataclasses import replace

import numpy as np
import pytest
from report_page import BLUE, drawn, keep_only, pixels_per_unit, seek, text
from report_scene import make_frame

from tracking_core.report.builder import Report

MARKUP = "</script><img src=x onerror=alert(1)>"


def test_a_class_is_shown_as_text_and_a_box_at_its_size(show):
    report = Report("boxes")
    for time in np.arange(0.0, 5.0, 0.1):
        frame = make_frame(time)
        each = np.ones((len(frame.tracks), 1))
        tracks = replace(
            frame.tracks,
            class_names=("car", MARKUP),
            class_probabilities=each * [0.25, 0.75],
            ground_z=-0.5 * each[:, 0],
            heights=1.5 * each[:, 0],
            oriented_boxes=np.hstack([frame.tracks.states[:, :2], each * [2.0, 1.0, np.pi / 2]]),
        )
        report.add_frame(replace(frame, tracks=tracks))
    page = show(report)
    seek(page, 2)
    facts = " ".join(text(page, "#track-facts").split())
    assert f"{MARKUP}, 75%" in facts
    assert (
        "2.00 \N{MULTIPLICATION SIGN} 1.00 m Height 1.50 m Ground z \N{MINUS SIGN}0.50 m" in facts
    )
    keep_only(page, "Oriented boxes")
    assert drawn(page, BLUE)[1] / pixels_per_unit(page) == pytest.approx(1.0, abs=0.08)
