<?xml version="1.0"?>
<!-- A model after the Symbitron exoskeleton, not its makers' model.
     Published: which joints are powered and which passive, the foot's length, and the stance width of 0.47 m.
     Approximate: the powered joints' ranges. Assumed: all else, including 37 kg in all and how it is spread. -->
<robot name="symbitron" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="thigh_length" default="0.441"/>
  <xacro:arg name="shank_length" default="0.443"/>
  <xacro:property name="thigh" value="$(arg thigh_length)"/>
  <xacro:property name="shank" value="$(arg shank_length)"/>

  <!-- A box of even density. -->
  <xacro:macro name="block" params="name mass x y z centre">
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

  <xacro:macro name="axle" params="side role parent child xyz axis lower upper">
    <joint name="${side}_${role}" type="revolute">
      <parent link="${parent}"/>
      <child link="${side}_${child}"/>
      <origin xyz="${xyz}"/>
      <axis xyz="${axis}"/>
      <limit lower="${lower}" upper="${upper}" effort="100" velocity="7"/>
    </joint>
  </xacro:macro>

  <!-- `out` is +1 on the left and -1 on the right. -->
  <xacro:macro name="leg" params="side out">
    <xacro:axle side="${side}" role="hip_abduction" parent="base_link" child="hip_yoke"
                xyz="-0.14 ${0.13 * out} 0" axis="${out} 0 0" lower="-0.3" upper="0.35"/>
    <xacro:block name="${side}_hip_yoke" mass="0.8" x="0.14" y="0.1" z="0.05" centre="0.07 ${0.05 * out} 0"/>
    <xacro:axle side="${side}" role="hip_rotation" parent="${side}_hip_yoke" child="hip_drive"
                xyz="0.14 ${0.105 * out} 0" axis="0 0 ${-out}" lower="-0.25" upper="0.25"/>
    <xacro:block name="${side}_hip_drive" mass="2.4" x="0.12" y="0.07" z="0.12" centre="0 0 0"/>
    <xacro:axle side="${side}" role="hip_flexion" parent="${side}_hip_drive" child="thigh"
                xyz="0 0 0" axis="0 -1 0" lower="-0.7" upper="2.0"/>
    <xacro:block name="${side}_thigh" mass="3.6" x="0.08" y="0.06" z="${thigh}" centre="0 0 ${-thigh / 2}"/>
    <xacro:axle side="${side}" role="knee_flexion" parent="${side}_thigh" child="shank"
                xyz="0 0 ${-thigh}" axis="0 1 0" lower="0" upper="2.1"/>
    <xacro:block name="${side}_shank" mass="3.6" x="0.07" y="0.06" z="${shank}" centre="0 0 ${-shank / 2}"/>
    <xacro:axle side="${side}" role="ankle_dorsiflexion" parent="${side}_shank" child="ankle"
                xyz="0 0 ${-shank}" axis="0 -1 0" lower="-0.65" upper="0.65"/>
    <xacro:block name="${side}_ankle" mass="0.6" x="0.07" y="0.07" z="0.12" centre="0 0 -0.02"/>
    <xacro:axle side="${side}" role="ankle_inversion" parent="${side}_ankle" child="foot"
                xyz="0 0 0" axis="${-out} 0 0" lower="-0.35" upper="0.35"/>
    <xacro:block name="${side}_foot" mass="1.5" x="0.288" y="0.11" z="0.03" centre="0.086 0 -0.075"/>
  </xacro:macro>

  <xacro:block name="base_link" mass="12" x="0.13" y="0.38" z="0.46" centre="-0.19 0 0.16"/>
  <xacro:leg side="left" out="1"/>
  <xacro:leg side="right" out="-1"/>
</robot>
