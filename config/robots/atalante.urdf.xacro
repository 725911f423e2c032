<?xml version="1.0"?>
<!-- A model after Atalante, not its maker's model.
     Approximate, from a third party's research model: the total mass (82 kg), thigh and shank lengths, the sole's size,
     joint ranges and torques. Assumed: how the mass is shared, all inertias and shapes, the hip width, the ankle's
     place on the sole, and where the 30 degrees of hip rotation and the ankle's 25 degrees lie. -->
<robot name="atalante" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="thigh_length" default="0.38"/>
  <xacro:arg name="shank_length" default="0.41"/>
  <xacro:property name="thigh" value="$(arg thigh_length)"/>
  <xacro:property name="shank" value="$(arg shank_length)"/>

  <!-- A solid box. -->
  <xacro:macro name="box" params="name mass x y z centre">
    <link name="${name}">
      <inertial>
        <origin xyz="${centre}"/>
        <mass value="${mass}"/>
        <inertia ixx="${mass * (y * y + z * z) / 12}" iyy="${mass * (x * x + z * z) / 12}"
                 izz="${mass * (x * x + y * y) / 12}" ixy="0" ixz="0" iyz="0"/>
      </inertial>
      <visual>
        <origin xyz="${centre}"/>
        <geometry><box size="${x} ${y} ${z}"/></geometry>
      </visual>
    </link>
  </xacro:macro>

  <xacro:macro name="hinge" params="name parent child xyz axis lower upper effort">
    <joint name="${name}" type="revolute">
      <parent link="${parent}"/>
      <child link="${child}"/>
      <origin xyz="${xyz}"/>
      <axis xyz="${axis}"/>
      <limit lower="${radians(lower)}" upper="${radians(upper)}" effort="${effort}" velocity="6"/>
    </joint>
  </xacro:macro>

  <!-- The axes pass through the patient's joints; the links run outside the leg. `out` is 1 on the left. -->
  <xacro:macro name="leg" params="side out">
    <xacro:hinge name="${side}_hip_abduction" parent="base_link" child="${side}_hip_yoke"
                 xyz="0 ${0.085 * out} 0" axis="${out} 0 0" lower="-10" upper="17" effort="350"/>
    <xacro:box name="${side}_hip_yoke" mass="4" x="0.1" y="0.12" z="0.12" centre="-0.15 ${0.03 * out} 0.04"/>
    <xacro:hinge name="${side}_hip_rotation" parent="${side}_hip_yoke" child="${side}_hip"
                 xyz="0 0 0" axis="0 0 ${-out}" lower="-15" upper="15" effort="180"/>
    <xacro:box name="${side}_hip" mass="5" x="0.18" y="0.08" z="0.12" centre="-0.03 ${0.13 * out} 0"/>
    <xacro:hinge name="${side}_hip_flexion" parent="${side}_hip" child="${side}_thigh"
                 xyz="0 0 0" axis="0 -1 0" lower="-15" upper="115" effort="219"/>
    <xacro:box name="${side}_thigh" mass="8" x="0.1" y="0.06" z="${thigh}" centre="0 ${0.11 * out} ${-thigh / 2}"/>
    <xacro:hinge name="${side}_knee_flexion" parent="${side}_thigh" child="${side}_shank"
                 xyz="0 0 ${-thigh}" axis="0 1 0" lower="0" upper="110" effort="219"/>
    <xacro:box name="${side}_shank" mass="8" x="0.1" y="0.06" z="${shank}" centre="0 ${0.08 * out} ${-shank / 2}"/>
    <xacro:hinge name="${side}_ankle_dorsiflexion" parent="${side}_shank" child="${side}_ankle"
                 xyz="0 0 ${-shank}" axis="0 -1 0" lower="-1" upper="24" effort="184"/>
    <xacro:box name="${side}_ankle" mass="1" x="0.06" y="0.06" z="0.06" centre="-0.08 0 0"/>
    <xacro:hinge name="${side}_ankle_inversion" parent="${side}_ankle" child="${side}_foot"
                 xyz="0 0 0" axis="${-out} 0 0" lower="-18" upper="18" effort="82"/>
    <xacro:box name="${side}_foot" mass="3" x="0.275" y="0.12" z="0.05" centre="0.0275 0 -0.105"/>
  </xacro:macro>

  <xacro:box name="base_link" mass="24" x="0.14" y="0.36" z="0.5" centre="-0.17 0 0.2"/>
  <xacro:leg side="left" out="1"/>
  <xacro:leg side="right" out="-1"/>
</robot>
