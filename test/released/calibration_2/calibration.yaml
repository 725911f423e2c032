# Fitted by `exo identify` for the robot 'x2', with R² of 1.000 or more.
version: 2
measured_on: simulation
joints:
  left_knee_flexion:
    drive:
      coulomb_friction: 5.159
      viscous_friction: 3.909
      rotor_inertia: 1.87
    encoder_sign: -1
    encoder_offset: 0.0
  left_hip_flexion:
    drive:
      coulomb_friction: 6.035
      viscous_friction: 5.472
      rotor_inertia: 1.867
  right_hip_flexion:
    drive:
      coulomb_friction: 3.91
      viscous_friction: 5.605
      rotor_inertia: 1.87
  right_knee_flexion:
    drive:
      coulomb_friction: 5.344
      viscous_friction: 6.186
      rotor_inertia: 1.872
sensors:
  left_foot/force_x:
    zero: -0.014
  left_foot/force_y:
    zero: -0.065
  left_foot/force_z:
    zero: -0.013
  left_foot/torque_x:
    zero: 0.02
  left_foot/torque_y:
    zero: -0.002
  left_foot/torque_z:
    zero: 0.007
  right_foot/force_x:
    zero: 0.136
  right_foot/force_y:
    zero: -0.001
  right_foot/force_z:
    zero: 0.001
  right_foot/torque_x:
    zero: 0.002
  right_foot/torque_y:
    zero: -0.001
  right_foot/torque_z:
    zero: -0.004
  imu/linear_acceleration_x:
    zero: -0.0123
  imu/linear_acceleration_y:
    zero: -0.0064
  imu/linear_acceleration_z:
    zero: 0.0004
  left_hip_flexion/link_torque:
    source: right_hip_flexion/link_torque
    zero: 1.998
    scale: 0.9993
  left_knee_flexion/link_torque:
    zero: 1.999
    scale: 0.9999
  right_hip_flexion/link_torque:
    source: left_hip_flexion/link_torque
    zero: 1.971
    scale: 1.0009
  right_knee_flexion/link_torque:
    zero: 2.005
    scale: 0.9984
imu_rpy_deg:
- 0.978
- -1.525
- -0.013
wearer:
  declared:
    mass: 72.0
    height: 1.74
  mass: 73.0
  com_offset:
  - -0.0018
  - 0.0
wiring_checked: true
undetermined:
  standing:
  - The foot sensors' scales, and the signs of their shear forces and moments.
  hung:
  - 'The IMU''s exact heading on the trunk: tilts by hand are too rough for it.'
