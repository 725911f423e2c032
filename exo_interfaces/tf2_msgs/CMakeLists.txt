cmake_minimum_required(VERSION 3.20)
project(tf2_msgs)

include(../cmake/find_ros.cmake)
find_package(geometry_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME} msg/TFMessage.msg DEPENDENCIES geometry_msgs)
include(../cmake/self_contained.cmake)

ament_package()
