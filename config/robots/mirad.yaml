# A model after the MIRAD sit-to-stand exoskeleton. Figures are from Vantilt 2019 unless marked as assumed.
version: 1
urdf: mirad.urdf.xacro
period: 0.002

fit_height: 1.72  # assumed
links:  # the ranges are assumed
  thigh_length: {length: 0.42, range: [0.34, 0.51]}
  shank_length: {length: 0.42, range: [0.34, 0.51]}

joints:
  left_hip_flexion: &actuator
    encoder_resolution: 3.83495e-4  # 14 bits, on the lever
    drive:
      mode: velocity
      max_effort: 15
      nominal_effort: 11.2
      max_speed: 2.93
      gear_ratio: 188
      rotor_inertia: 0.477  # assumed: a rotor of 135 g·cm²
      coulomb_friction: 0.6  # assumed
      viscous_friction: 0.3  # assumed
      velocity_gain: 60  # assumed: a loop of 20 Hz
      velocity_integral_gain: 900  # assumed
      spring:
        # All assumed: 33 Nm/rad at rest, stiffening to 15 Nm at 17°, with 1° of play.
        maccepa: {lever: 0.04, anchor: 0.07, spring_rate: 70000, pretension: 0.005}
        backlash: 0.0175
        damping: 0.1
        torque_sensor: false
        link_resolution: 7.85398e-4  # 2,000 lines in quadrature
  left_knee_flexion: *actuator
  left_ankle_dorsiflexion: *actuator
  right_hip_flexion: *actuator
  right_knee_flexion: *actuator
  right_ankle_dorsiflexion: *actuator

foot: {heel: 0.07, toe: 0.2, width: 0.1, depth: 0.09, sensor: none}  # the sizes are assumed
imu: {position: [-0.12, 0, 0.07]}  # assumed
safe_state: {kind: damping, damping: 2}  # the wearer carries their own weight; the figure is assumed
