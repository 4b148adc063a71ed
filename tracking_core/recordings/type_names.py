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
TRACK_ARRAY = "keepsight/msg/TrackArray"
CLUSTERS = "keepsight/msg/Clusters"

IMAGES = (IMAGE, COMPRESSED_IMAGE)
DETECTORS = (DETECTIONS_3D, DETECTIONS_2D)
CAMERAS = (DETECTIONS_2D, *IMAGES)
"""Types whose readings are in pixels."""
