cmake_minimum_required(VERSION 3.16)
project(keepsight)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(sensor_msgs REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces}
  DEPENDENCIES builtin_interfaces geometry_msgs sensor_msgs std_msgs)

# The Python package named after the project holds the generated messages.
ament_python_install_package(tracking_core)
ament_python_install_package(tracking_nodes)
install(DIRECTORY config/ DESTINATION "${PYTHON_INSTALL_DIR}/tracking_core/config")
install(DIRECTORY msg/ DESTINATION "${PYTHON_INSTALL_DIR}/tracking_core/msg")

install(DIRECTORY tracking_nodes/bin/ DESTINATION lib/${PROJECT_NAME} USE_SOURCE_PERMISSIONS)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
