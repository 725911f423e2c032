<?xml version="1.0"?>
<!-- A model after the ExoMotus X2, not its maker's model.
     Published: masses and pitch inertias (Kucuktabak 2024, table II); lengths and joint ranges (the CORC project).
     Assumed: the backpack's centre of mass, the hip width, the other inertias and all shapes. The parts' centres of
     mass are placed so that thigh and shank match CORC's lumped figures at the default lengths. -->
<robot name="x2" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="thigh_length" default="0.39"/>
  <xacro:arg name="shank_length" default="0.40"/>
  <xacro:property name="thigh" value="$(arg thigh_length)"/>
  <xacro:property name="shank" value="$(arg shank_length)"/>

  <xacro:macro name="part" params="name mass inertia com size centre">
    <link name="${name}">
      <inertial>
        <origin xyz="${com}"/>
        <mass value="${mass}"/>
        <inertia ixx="${inertia}" iyy="${inertia}" izz="${inertia / 2}" ixy="0" ixz="0" iyz="0"/>
      </inertial>
      <visual>
        <origin xyz="${centre}"/>
        <geometry><box size="${size}"/></geometry>
      </visual>
    </link>
  </xacro:macro>

  <xacro:macro name="hinge" params="name parent child xyz axis lower upper">
    <joint name="${name}" type="revolute">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${xyz}"/>
      <axis xyz="${axis}"/>
      <limit lower="${radians(lower)}" upper="${radians(upper)}" effort="80" velocity="3.2"/>
    </joint>
  </xacro:macro>

  <!-- Each link is two parts that slide over each other to fit the wearer. -->
  <xacro:macro name="slider" params="name length">
    <joint name="${name}_adjustment" type="fixed">
      <parent link="${name}_upper"/>
      <child link="${name}_lower"/>
      <origin xyz="0 0 ${-length}"/>
    </joint>
  </xacro:macro>

  <xacro:macro name="leg" params="side y">
    <xacro:hinge name="${side}_hip_flexion" parent="base_link" child="${side}_thigh_upper"
                 xyz="0 ${y} 0" axis="0 -1 0" lower="-40" upper="120"/>
    <xacro:part name="${side}_thigh_upper" mass="0.7" inertia="0.002197" com="0 0 -0.0812"
                size="0.06 0.03 0.24" centre="0 0 -0.12"/>
    <xacro:slider name="${side}_thigh" length="${thigh}"/>
    <xacro:part name="${side}_thigh_lower" mass="2.14" inertia="0.005901" com="0 0 0.0556"
                size="0.08 0.05 0.24" centre="0 0 0.12"/>
    <xacro:hinge name="${side}_knee_flexion" parent="${side}_thigh_lower" child="${side}_shank_upper"
                 xyz="0 0 0" axis="0 1 0" lower="0" upper="120"/>
    <xacro:part name="${side}_shank_upper" mass="0.64" inertia="0.002346" com="0 0 -0.0833"
                size="0.05 0.03 0.25" centre="0 0 -0.125"/>
    <xacro:slider name="${side}_shank" length="${shank}"/>
    <xacro:part name="${side}_shank_lower" mass="0.47" inertia="0.0007941" com="0 0 0.0226"
                size="0.04 0.02 0.25" centre="0 0 0.125"/>
    <!-- The ankle's range is assumed. -->
    <xacro:hinge name="${side}_ankle_dorsiflexion" parent="${side}_shank_lower" child="${side}_foot"
                 xyz="0 0 0" axis="0 -1 0" lower="-45" upper="45"/>
    <xacro:part name="${side}_foot" mass="1.25" inertia="0.004441" com="0 0 -0.08"
                size="0.25 0.1 0.02" centre="0.055 0 -0.08"/>
  </xacro:macro>

  <xacro:part name="base_link" mass="10.3" inertia="0.201" com="-0.15 0 0.2"
              size="0.12 0.36 0.42" centre="-0.17 0 0.18"/>
  <xacro:leg side="left" y="0.18"/>
  <xacro:leg side="right" y="-0.18"/>
</robot>
