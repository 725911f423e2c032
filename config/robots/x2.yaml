# A model after the ExoMotus X2. Figures are from Küçüktabak 2024 and the CORC project unless marked as assumed.
version: 1
urdf: x2.urdf.xacro
period: 0.003

fit_height: 1.74  # assumed: the mean of the paper's participants
links:  # the ranges are assumed
  thigh_length: {length: 0.39, range: [0.31, 0.47]}
  shank_length: {length: 0.40, range: [0.32, 0.48]}

joints:
  left_hip_flexion:
    drive: &drive
      max_effort: 80
      max_speed: 3.2
      max_power: 100
      max_effort_rate: 5000  # assumed
      gear_ratio: 122.5
      nominal_effort: 39.08
      rotor_inertia: 1.87
      coulomb_friction: 5.01
      viscous_friction: 4.58
    encoder_resolution: &count 6.2612e-6  # 250,880 counts in 90°
    torque_resolution: 0.3
  left_knee_flexion:
    drive: {<<: *drive, coulomb_friction: 4.30, viscous_friction: 3.25}
    encoder_sign: 1  # counts rise with flexion at hips and knees alike, as a real X2's CAN traffic shows
    encoder_resolution: *count
    torque_resolution: 0.1
  left_ankle_dorsiflexion:
    passive: {}
  right_hip_flexion:
    drive: {<<: *drive, coulomb_friction: 3.26, viscous_friction: 4.67}
    encoder_resolution: *count
    torque_resolution: 0.3
  right_knee_flexion:
    drive: {<<: *drive, coulomb_friction: 4.45, viscous_friction: 5.16}
    encoder_sign: 1
    encoder_resolution: *count
    torque_resolution: 0.1
  right_ankle_dorsiflexion:
    passive: {}

foot: {heel: 0.07, toe: 0.18, width: 0.1, depth: 0.09, sensor: plates}  # the sizes are assumed
imu: {position: [-0.15, 0, 0.2]}  # assumed
safe_state: {kind: damping, damping: 10}  # the wearer carries their own weight; the figure is assumed
