<?xml version="1.0"?>
<!-- A model after the MIRAD sit-to-stand exoskeleton, not its makers' model.
     Published: masses, centres of mass and pitch inertias, for links of 0.42 m (Vantilt 2019, table 2).
     Assumed: that the pelvis's centre of mass lies behind and above the hips, that a link's centre of mass moves in
     proportion to its length, the hip width, the joints' ranges, the other inertias and all shapes. -->
<robot name="mirad" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="thigh_length" default="0.42"/>
  <xacro:arg name="shank_length" default="0.42"/>
  <xacro:property name="thigh" value="$(arg thigh_length)"/>
  <xacro:property name="shank" value="$(arg shank_length)"/>

  <!-- A link with the hinge that carries it. Its centre of mass is `ahead` of and `below` that hinge. -->
  <xacro:macro name="segment" params="name parent at pitch_axis lowest highest mass ahead below inertia box middle">
    <joint name="${name}" type="revolute">
      <origin xyz="${at}"/>
      <axis xyz="0 ${pitch_axis} 0"/>
      <parent link="${parent}"/>
      <child link="${name}_link"/>
      <limit effort="15" velocity="2.93" lower="${radians(lowest)}" upper="${radians(highest)}"/>
    </joint>
    <link name="${name}_link">
      <visual><geometry><box size="${box}"/></geometry><origin xyz="${middle}"/></visual>
      <inertial>
        <mass value="${mass}"/>
        <origin xyz="${ahead} 0 ${-below}"/>
        <inertia ixx="${0.7 * inertia}" iyy="${inertia}" izz="${0.5 * inertia}" ixy="0" ixz="0" iyz="0"/>
      </inertial>
    </link>
  </xacro:macro>

  <xacro:macro name="upper_leg" params="side y mass along across inertia">
    <xacro:segment name="${side}_hip_flexion" parent="base_link" at="0 ${y} 0" pitch_axis="-1" lowest="-30"
                   highest="135" mass="${mass}" ahead="${across}" below="${along * thigh / 0.42}" inertia="${inertia}"
                   box="0.07 0.05 ${thigh}" middle="0 0 ${-thigh / 2}"/>
  </xacro:macro>
  <xacro:macro name="lower_leg" params="side mass along across inertia">
    <xacro:segment name="${side}_knee_flexion" parent="${side}_hip_flexion_link" at="0 0 ${-thigh}" pitch_axis="1"
                   lowest="-5" highest="130" mass="${mass}" ahead="${across}" below="${along * shank / 0.42}"
                   inertia="${inertia}" box="0.06 0.05 ${shank}" middle="0 0 ${-shank / 2}"/>
  </xacro:macro>
  <xacro:macro name="foot" params="side mass ahead below inertia">
    <xacro:segment name="${side}_ankle_dorsiflexion" parent="${side}_knee_flexion_link" at="0 0 ${-shank}"
                   pitch_axis="-1" lowest="-40" highest="45" mass="${mass}" ahead="${ahead}" below="${below}"
                   inertia="${inertia}" box="0.27 0.1 0.02" middle="0.065 0 -0.08"/>
  </xacro:macro>

  <link name="base_link">
    <visual><geometry><box size="0.06 0.38 0.14"/></geometry><origin xyz="-0.12 0 0.07"/></visual>
    <inertial>
      <mass value="1.59"/>
      <origin xyz="-0.113 0 0.072"/>
      <inertia ixx="0.03" iyy="0.0072" izz="0.03" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <xacro:upper_leg side="left" y="0.19" mass="2.53" along="0.2268" across="0.0088" inertia="0.01529"/>
  <xacro:lower_leg side="left" mass="1.88" along="0.1883" across="0.0109" inertia="0.0105"/>
  <xacro:foot side="left" mass="1.21" ahead="0.09217" below="0.0690" inertia="0.00849"/>
  <xacro:upper_leg side="right" y="-0.19" mass="2.47" along="0.2301" across="0.0152" inertia="0.01568"/>
  <xacro:lower_leg side="right" mass="1.96" along="0.1826" across="-0.0067" inertia="0.0118"/>
  <xacro:foot side="right" mass="1.19" ahead="0.09121" below="0.0686" inertia="0.00792"/>
</robot>
