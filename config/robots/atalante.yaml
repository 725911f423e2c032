# A model after Atalante. Peak torques and the sole's size are approximate, from a third party's research model; the
# period is from Brunet 2023. Every other figure is assumed.
version: 1
urdf: atalante.urdf.xacro
period: 0.001

fit_height: 1.74
links:
  thigh_length: {length: 0.38, range: [0.32, 0.45]}
  shank_length: {length: 0.41, range: [0.35, 0.48]}

joints:
  left_hip_abduction: &hip_abduction
    drive: &drive
      max_effort: 350
      max_speed: 6
      max_power: 1500
      max_effort_rate: 40000
      gear_ratio: 100
      rotor_inertia: 2.0
      coulomb_friction: 6
      viscous_friction: 4
  left_hip_rotation: &hip_rotation
    drive: {<<: *drive, max_effort: 180, rotor_inertia: 1.0, coulomb_friction: 4, viscous_friction: 3}
  left_hip_flexion: &sagittal
    drive: {<<: *drive, max_effort: 219, rotor_inertia: 1.2, coulomb_friction: 4, viscous_friction: 3}
  left_knee_flexion: *sagittal
  left_ankle_dorsiflexion: &ankle
    drive: {<<: *drive, max_effort: 184, rotor_inertia: 1.0, coulomb_friction: 3, viscous_friction: 2}
  left_ankle_inversion: &inversion
    drive: {<<: *drive, max_effort: 82, rotor_inertia: 0.6, coulomb_friction: 2, viscous_friction: 2}
  right_hip_abduction: *hip_abduction
  right_hip_rotation: *hip_rotation
  right_hip_flexion: *sagittal
  right_knee_flexion: *sagittal
  right_ankle_dorsiflexion: *ankle
  right_ankle_inversion: *inversion

foot: {heel: 0.11, toe: 0.165, width: 0.12, depth: 0.13, sensor: soles}
imu: {position: [-0.17, 0, 0.1]}
safe_state: {kind: hold, stiffness: 8000, damping: 150}  # the robot carries the patient
