<robot name="brace">
  <link name="base_link"><inertial><mass value="1"/><inertia ixx=".01" iyy=".01" izz=".001" ixy="0" ixz="0" iyz="0"/></inertial></link>
  <link name="shank"><inertial><origin xyz="0 0 -.15"/><mass value=".5"/><inertia ixx=".005" iyy=".005" izz=".001" ixy="0" ixz="0" iyz="0"/></inertial></link>
  <joint name="right_knee_flexion" type="revolute"><parent link="base_link"/><child link="shank"/><axis xyz="0 1 0"/><limit lower="-.1" upper="2" effort="20" velocity="10"/></joint>
</robot>
