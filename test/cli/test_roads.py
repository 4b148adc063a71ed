"""`keepsight track` with a map."""

import numpy as np
import pytest

from benchmarks.models.road_scene import detections, drive, write_corner
from tracking_core.cli.main import main
from tracking_core.metrics.scoring import score


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    """The arguments that track two cars' detections, those that name the map, and the truth."""
    folder = tmp_path_factory.mktemp("roads")
    place = write_corner(folder / "corner.geojson")
    poses = drive(place, 0, 30.0, 2, 2.0)
    found = [[d.stamp, *xy] for (d,) in detections(poses, 0, 3.0, 2.0) for xy in d.points]
    np.savetxt(folder / "cars.csv", found, "%.3f", ",", header="t,x,y", comments="")
    truth = [[k / 2, car, *xy[:2]] for k, cars in enumerate(poses) for car, xy in enumerate(cars)]
    words = ["track", str(folder / "cars.csv"), "--config=vehicles", "--set=detections.sigma=3"]
    return words, [f"--set={name}={value}" for name, value in place.items()], np.array(truth)


def test_a_map_makes_the_tracks_of_a_table_of_detections_more_exact(scene, tmp_path):
    words, place, truth = scene
    scores = []
    for model in ("cv", "road", "road_rb"):
        out = tmp_path / model
        assert main([*words, *place, f"--set=motion.model={model}", f"--out={out}"]) == 0
        found = np.loadtxt(out / "tracks.csv", delimiter=",", skiprows=1, usecols=range(4))
        scores.append(score(truth, found, 10.0))
        assert (out / "report.html").is_file()
    assert min(each.mota for each in scores) > 0.9
    assert max(each.mean_error for each in scores[1:]) < 0.85 * scores[0].mean_error


def test_a_road_model_without_a_map_is_refused(scene, tmp_path, capsys):
    assert main([*scene[0], "--set=motion.model=road", f"--out={tmp_path / 'run'}"]) == 2
    assert "Set map.file" in capsys.readouterr().err
    assert not (tmp_path / "run").exists()
