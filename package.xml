<?xml version="1.0"?>
<package format="3">
  <name>exo</name>
  <version>0.1.0</version>
  <description>A ROS 2 control suite for lower-limb exoskeletons. Research software, not a medical device.</description>
  <maintainer email="exo@example.org">The exo project</maintainer>
  <license>Apache-2.0</license>

  <!-- The Python libraries are listed in setup.py: most are newer than any that rosdep offers. -->
  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>exo_interfaces</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
