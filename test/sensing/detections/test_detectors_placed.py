import numpy as np
import pytest
from camera_scene import optical_pose

from tracking_core.inputs import Boxes, Detections, Image, Transform
from tracking_core.pipeline import Pipeline
from tracking_core.settings import load_settings


def test_a_detection_in_an_optical_frame_lands_below_its_place():
    pipeline, pose = Pipeline(), optical_pose(-6.0, 0.0, 5.0, 0.3, 0.6)
    pipeline.feed("tf", Transform(0.0, "odom", "eye", pose, True))
    seen = (np.array([[1.0, 2.0, 0.9]]) - pose[:3, 3]) @ pose[:3, :3]
    (frame,) = pipeline.feed("objects", Detections(1.0, "eye", seen[:, :2], z=seen[:, 2]))
    assert frame.observation.points == pytest.approx(np.array([[1.0, 2.0]]))


def test_in_pixels_a_detector_that_starts_late_takes_over_from_its_camera():
    pipeline = Pipeline(load_settings(overrides={"input.frame": "pixels"}))
    pipeline.feed("image", Image(0.0, "eye", np.zeros((96, 128), np.uint8)))
    for step in range(1, 30):
        pipeline.feed("boxes", Boxes(step / 10, "eye", np.array([[step, 10, step + 20, 60.0]])))
    assert (len(pipeline.tracks), pipeline.dropped) == (1, {})
