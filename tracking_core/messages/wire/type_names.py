"""Names of the ROS message types that are read or written."""

SCAN = "sensor_msgs/msg/LaserScan"
IMAGE = "sensor_msgs/msg/Image"
COMPRESSED_IMAGE = "sensor_msgs/msg/CompressedImage"
CAMERA_INFO = "sensor_msgs/msg/CameraInfo"
JOINT_STATE = "sensor_msgs/msg/JointState"
POINT_CLOUD = "sensor_msgs/msg/PointCloud2"
POSE_ARRAY = "geometry_msgs/msg/PoseArray"
DETECTIONS_2D = "vision_msgs/msg/Detection2DArray"
DETECTIONS_3D = "vision_msgs/msg/Detection3DArray"
TF = "tf2_msgs/msg/TFMessage"
TF_LEGACY = "tf/msg/tfMessage"
ODOMETRY = "nav_msgs/msg/Odometry"
OCCUPANCY_GRID = "nav_msgs/msg/OccupancyGrid"
MARKER_ARRAY = "visualization_msgs/msg/MarkerArray"
NUMBERS = "std_msgs/msg/Float64MultiArray"
TRACK_ARRAY = "keepsight/msg/TrackArray"
OBJECT_ARRAY = "keepsight/msg/TrackedObjectArray"
ATTRIBUTES = "keepsight/msg/DetectionAttributes"
OBSERVATION = "keepsight/msg/Observation"
MODE_SWITCH = "keepsight/msg/ModeSwitch"
CLUSTERS = "keepsight/msg/Clusters"
BOXES = "keepsight/msg/Boxes"
CAMERA_VIEW = "keepsight/msg/CameraView"
PLANNER_STATUS = "keepsight/msg/PlannerStatus"

IMAGES = (IMAGE, COMPRESSED_IMAGE)
VISION_MSGS = (DETECTIONS_3D, DETECTIONS_2D)
BOXED = (DETECTIONS_2D, BOXES)
DETECTORS = (DETECTIONS_3D, *BOXED)
CAMERAS = (*BOXED, *IMAGES)
"""Types whose readings are in pixels."""
