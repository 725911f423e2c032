cmake_minimum_required(VERSION 3.20)
project(exo_interfaces)

include(cmake/find_ros.cmake)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(sensor_msgs REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB interfaces RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces}
  DEPENDENCIES builtin_interfaces geometry_msgs sensor_msgs std_msgs)
include(cmake/self_contained.cmake)

# The ROS wheels have no tf2_msgs. Ours is installed without CMake files, so this never finds an earlier copy of it.
find_package(tf2_msgs QUIET)
if(NOT tf2_msgs_FOUND)
  include(ExternalProject)
  set(tf2_prefix "${CMAKE_CURRENT_BINARY_DIR}/tf2_msgs_install")
  ExternalProject_Add(tf2_msgs
    SOURCE_DIR "${CMAKE_CURRENT_SOURCE_DIR}/tf2_msgs"
    CMAKE_ARGS
      "-DCMAKE_INSTALL_PREFIX=${tf2_prefix}"
      "-DCMAKE_BUILD_TYPE=${CMAKE_BUILD_TYPE}"
      "-DPython3_EXECUTABLE=${Python3_EXECUTABLE}")
  install(DIRECTORY "${tf2_prefix}/lib" "${tf2_prefix}/share" DESTINATION . USE_SOURCE_PERMISSIONS
    PATTERN cmake EXCLUDE)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
