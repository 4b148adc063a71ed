"""The simulated world, stepped in time: commands go in, sensor messages come out."""

import numpy as np

from tracking_core.common.arrays import Floats, Ints
from tracking_core.datatypes import Command
from tracking_core.geometry.areas import SQUARE, Area
from tracking_core.geometry.maps.loading import load_world
from tracking_core.geometry.maps.roads import RoadNetwork
from tracking_core.geometry.maps.towns import SPAN
from tracking_core.geometry.transforms import OPTICAL, gimbal_pose, pose_matrix
from tracking_core.inputs import (
    Boxes,
    CameraInfo,
    GimbalState,
    Image,
    Message,
    Transform,
    VehicleState,
)
from tracking_core.planning.common.platform import aim_angles, reachable_pan
from tracking_core.simulation import raycast
from tracking_core.simulation.detector import PERSON, Detector
from tracking_core.simulation.devices import Robot, SimulatedGimbal, Uav
from tracking_core.simulation.rendering import Renderer, people
from tracking_core.simulation.scenario import Scenario
from tracking_core.simulation.scene import SCANNER_HEIGHT
from tracking_core.simulation.traffic import CAR, Traffic
from tracking_core.simulation.trails import lay_trails
from tracking_core.simulation.walkers import Walkers

SCAN_TOPIC, IMAGE_TOPIC, CAMERA_INFO_TOPIC = "scan", "camera/image", "camera/camera_info"
GIMBAL_TOPIC, ODOMETRY_TOPIC, TF_TOPIC, STATIC_TF_TOPIC = "gimbal/state", "odom", "tf", "tf_static"
BOXES_TOPIC = "camera/detections"
FIXED_FRAME, ROBOT_FRAME, LASER_FRAME = "odom", "robot", "laser"
UAV_FRAME, OPTICAL_FRAME = "base_link", "camera_optical"
ROBOT_RADIUS = 0.3

Messages = list[tuple[str, Message]]


class Simulator:
    """One run of a scenario. The seed alone fixes the targets' paths, whatever is commanded."""

    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        self.scenario = scenario
        self.period = 1.0 / scenario.step_rate
        self.steps = scenario.steps
        self._step = 0
        scene, settings = scenario.scene, scenario.settings
        *seeds, routes, trails = np.random.SeedSequence(seed % 2**64).spawn(7)
        paths, self._scan_rng, drift, images, self._pointing_rng = map(np.random.default_rng, seeds)
        self.world = load_world(settings.map)
        self.traffic = Traffic(scene.traffic, self._roads(np.random.default_rng(trails)), routes)
        self._walls = np.reshape(scene.walls, (-1, 4))
        self._pillars = np.reshape(scene.pillars, (-1, 3))
        self.walkers = Walkers(scene.targets, self._walls, self._pillars, paths)
        self.robot = Robot(scene.scanner, drift)
        self.uav = Uav(settings.vehicle, scene.camera)
        pan, tilt = aim_angles(np.array([*scene.camera.aim, 0.0]) - scene.camera.position)
        pan = reachable_pan(settings.gimbal, 0.0, pan - scene.camera.yaw)
        self.gimbal = SimulatedGimbal(settings.gimbal, float(pan), float(tilt))
        self._camera: Renderer | Detector | None = None
        if scene.camera.mount != "none" and scene.camera.output == "images":
            self._camera = Renderer(scene, images)
        elif scene.camera.mount != "none":
            typical = PERSON if scene.targets.routes and not scene.traffic.count else CAR
            self._camera = Detector(scene, self.world.buildings, typical, images)
        self._bias = pose_matrix(0.0, 0.0, 0.0, *scene.camera.bias)
        self._scans = self._images = 0

    @property
    def stamp(self) -> float:
        """Time of the latest step, in seconds from the start, to a whole nanosecond."""
        return round(self._step * self.period, 9)

    @property
    def finished(self) -> bool:
        """Whether the scenario's duration has passed."""
        return self._step >= self.steps

    def truth(self) -> tuple[Ints, Floats]:
        """Ids (N,) and positions (N, 2) of all people, then all cars, the hidden ones too."""
        positions = np.concatenate([self.walkers.positions, self.traffic.poses()[:, :2]])
        return np.arange(1, len(positions) + 1), positions

    def command(self, command: Command) -> None:
        """Send a planner's command to the gimbal and the UAV."""
        self.command_gimbal(command.pan, command.tilt, command.zoom)
        self.command_velocity(command.velocity, command.yaw_rate)

    def command_gimbal(self, pan: float, tilt: float, zoom: float = 1.0) -> None:
        """Set the gimbal's goal, with angles as in GimbalState."""
        self.gimbal.command(pan, tilt, zoom)

    def command_velocity(self, velocity: Floats, yaw_rate: float) -> None:
        """Set the UAV's velocity (3,) in the fixed frame, and its yaw rate."""
        self.uav.command(velocity, yaw_rate)

    def step(self) -> Messages:
        """Advance by `period` and return (topic, message) pairs, transforms before readings."""
        scene = self.scenario.scene
        self._step += 1
        if scene.targets.routes:
            in_the_way = [[*self.robot.pose[:2], ROBOT_RADIUS]] if scene.scanner.enabled else []
            self.walkers.advance(self.period, np.reshape(in_the_way, (-1, 3)))
        self.traffic.advance(self.period)
        self.robot.advance(self.period)
        self.gimbal.advance(self.period)
        if scene.camera.mount == "uav":
            self.uav.advance(self.period)
        messages = self._mounts() if self._step == 1 else []
        messages += self._states()
        if scene.scanner.enabled and self._due(self._scans, scene.scanner.rate):
            self._scans += 1
            messages += self._scan()
        elif self._camera and self._due(self._images, scene.camera.rate):
            self._images += 1
            messages += self._image(self._camera)
        return messages

    def camera_pose(self) -> Floats:
        """True pose (4, 4) of the optical frame."""
        head = gimbal_pose(self.gimbal.pan, self.gimbal.tilt)
        return self._carrier() @ self._bias @ head @ OPTICAL

    def _roads(self, rng: np.random.Generator) -> RoadNetwork | None:
        """Those of the map, or else trails over the planner's area or the map's square."""
        roads, settings = self.world.roads, self.scenario.settings
        if not self.scenario.scene.traffic.count or (roads and not roads.footpath.all()):
            return roads
        square = (settings.map.size or SPAN) / 2.0 * SQUARE
        area = Area.parse(settings.planner.area) if settings.planner.area else Area(square)
        return lay_trails(area, self.world.buildings, rng)

    def _due(self, sent: int, rate: float) -> bool:
        return (self._step - 1) * self.period * rate >= sent - 1e-6

    def _carrier(self) -> Floats:
        x, y, z = self.uav.position.tolist()
        return pose_matrix(x, y, z, self.uav.yaw)

    def _mounts(self) -> Messages:
        scene, gimbal = self.scenario.scene, self.scenario.settings.gimbal
        links = []
        if scene.scanner.enabled:
            mount = pose_matrix(0.0, 0.0, SCANNER_HEIGHT[scene.scanner.sees])
            if self.robot.moves:
                links.append((ROBOT_FRAME, LASER_FRAME, mount))
            else:
                links.append((FIXED_FRAME, LASER_FRAME, self.robot.odometry @ mount))
        if scene.camera.mount == "mast":
            links.append((FIXED_FRAME, gimbal.base_frame, self._carrier()))
        if scene.camera.mount == "uav":
            links.append((UAV_FRAME, gimbal.base_frame, np.eye(4)))
        if self._camera:
            links.append((gimbal.head_frame, OPTICAL_FRAME, OPTICAL))
        return [(STATIC_TF_TOPIC, Transform(self.stamp, *link, static=True)) for link in links]

    def _states(self) -> Messages:
        scene, stamp, uav, gimbal = self.scenario.scene, self.stamp, self.uav, self.gimbal
        messages: Messages = []
        if scene.scanner.enabled and self.robot.moves:
            link = Transform(stamp, FIXED_FRAME, ROBOT_FRAME, self.robot.odometry)
            messages.append((TF_TOPIC, link))
        if scene.camera.mount == "uav":
            link = Transform(stamp, FIXED_FRAME, UAV_FRAME, self._carrier())
            state = VehicleState(stamp, FIXED_FRAME, uav.position, uav.yaw, uav.velocity)
            messages += [(TF_TOPIC, link), (ODOMETRY_TOPIC, state)]
        if self._camera:
            noise = (scene.camera.pointing_noise * self._pointing_rng.standard_normal(2)).tolist()
            angles = GimbalState(stamp, gimbal.pan + noise[0], gimbal.tilt + noise[1], gimbal.zoom)
            messages.append((GIMBAL_TOPIC, angles))
        return messages

    def _scan(self) -> Messages:
        scanner, walkers = self.scenario.scene.scanner, self.walkers
        if scanner.sees == "legs":
            bodies = raycast.legs(walkers.positions, walkers.headings, walkers.swings)
        else:
            bodies = raycast.torsos(walkers.positions, walkers.headings)
        ellipses = np.concatenate([raycast.circles(self._pillars), bodies])
        walls = [self._walls, raycast.rectangles(self._cars(), *CAR[:2])]
        if self.world.buildings:
            place = [*self.robot.pose[:2], SCANNER_HEIGHT[scanner.sees]]
            walls.append(self.world.buildings.walls_near(place, scanner.max_range))
        scan = raycast.simulate_scan(
            scanner,
            self.stamp,
            self.robot.pose,
            np.concatenate(walls),
            ellipses,
            self._scan_rng,
            LASER_FRAME,
        )
        return [(SCAN_TOPIC, scan)]

    def _image(self, sensor: Renderer | Detector) -> Messages:
        camera, walkers, zoom = self.scenario.scene.camera, self.walkers, self.gimbal.zoom
        stamp, pose, matrix = self.stamp, self.camera_pose(), camera.intrinsics(zoom)
        info = CameraInfo(stamp, OPTICAL_FRAME, camera.width, camera.height, matrix)
        if isinstance(sensor, Detector):
            boxes = Boxes(stamp, OPTICAL_FRAME, *sensor.detect(pose, matrix, self._bodies()))
            return [(CAMERA_INFO_TOPIC, info), (BOXES_TOPIC, boxes)]
        pixels = sensor.render(
            pose, zoom, people(walkers.positions, walkers.headings, walkers.swings)
        )
        return [(CAMERA_INFO_TOPIC, info), (IMAGE_TOPIC, Image(stamp, OPTICAL_FRAME, pixels))]

    def _cars(self) -> Floats:
        return self.traffic.poses()[~self.traffic.in_tunnel()]

    def _bodies(self) -> Floats:
        """x, y, heading, length, width and height (N, 6) of the targets that are in the open."""
        cars, count = self._cars(), len(self.walkers.positions)
        bodies = np.empty((count + len(cars), 6))
        bodies[:count, :2], bodies[:count, 2] = self.walkers.positions, self.walkers.headings
        bodies[:count, 3:], bodies[count:, :3], bodies[count:, 3:] = PERSON, cars, CAR
        return bodies
