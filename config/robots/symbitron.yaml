# A model after the Symbitron exoskeleton. Published: the joints, the 1 kHz cycle and the foot's length.
# Approximate: 100 Nm and 1500 Nm/rad. Every other figure is assumed.
version: 1
urdf: symbitron.urdf.xacro
period: 0.001

fit_height: 1.80
links:  # Winter's proportions
  thigh_length: {length: 0.441, range: [0.35, 0.52]}
  shank_length: {length: 0.443, range: [0.35, 0.52]}

joints:
  left_hip_abduction: &powered
    drive:
      max_effort: 100
      max_speed: 7.0
      max_power: 750
      max_effort_rate: 20000
      gear_ratio: 100
      rotor_inertia: 1.0
      coulomb_friction: 3.0
      viscous_friction: 4.0
      spring: {stiffness: 1500, damping: 1.0, torque_sensor: false}
    encoder_resolution: 1.2e-5  # 19 bits
  left_hip_rotation: &hip_rotation  # nothing would steer a free one, so it is locked
    passive: {stiffness: 300, damping: 10, encoder: true, locked: true}
    encoder_resolution: 1.0e-4
  left_hip_flexion: *powered
  left_knee_flexion: *powered
  left_ankle_dorsiflexion: *powered
  left_ankle_inversion: &ankle_inversion  # free, so that the soles lie flat at every step width
    passive: {stiffness: 30, damping: 0.5, encoder: true, locked: false}
    encoder_resolution: 1.0e-4
  right_hip_abduction: *powered
  right_hip_rotation: *hip_rotation
  right_hip_flexion: *powered
  right_knee_flexion: *powered
  right_ankle_dorsiflexion: *powered
  right_ankle_inversion: *ankle_inversion

foot: {heel: 0.058, toe: 0.23, width: 0.11, depth: 0.09, sensor: soles}
imu: {position: [-0.19, 0, 0.16]}
safe_state: {kind: hold, stiffness: 4000, damping: 120}  # the robot carries the pilot
