"""Multi-target tracking and sensor planning, free of ROS."""

from tracking_core.common.aliases import alias_modules

RELEASED_PATHS = {
    "arrays": "common.arrays",
    "geometry.buildings": "geometry.maps.buildings",
    "geometry.map_settings": "geometry.maps.settings",
    "geometry.roads": "geometry.maps.roads",
    "geometry.world": "geometry.maps.world",
    "limits": "common.limits",
    "planning.explore_settings": "planning.explore.settings",
    "planning.localize_settings": "planning.localize.settings",
    "recordings.bag_reader": "recordings.bags.reader",
    "sensing.camera_settings": "sensing.camera.settings",
    "sensing.camera_view": "sensing.camera.view",
    "sensing.detection_settings": "sensing.detections.settings",
    "sensing.feedback": "trackers.feedback",
    "sensing.input_settings": "sensing.intake.settings",
    "sensing.laser_settings": "sensing.laser.settings",
    "sensing.scan_view": "sensing.laser.view",
    "trackers.attitude": "trackers.registration.attitude",
    "yaml_text": "common.yaml_text",
}
"""Import paths of public names, and the modules that hold those."""

alias_modules(__name__, RELEASED_PATHS)
