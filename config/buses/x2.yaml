# The ExoMotus X2's bus, after the CORC project's driver. What is marked as assumed must be checked on a real robot.
# On EtherCAT, the same devices stand in the chain in this order.
version: 1
bitrate: 1000000

drives:
  left_hip_flexion: &drive
    node: 1
    counts_per_turn: 1003520  # 250,880 in 90°; the knees' inverted sign is in the robot file
    velocity_unit: 0.1
    torque_unit: 0.0390775  # a thousandth of 0.319 Nm, through 122.5:1
    profile_modes: true
    pdos:
      transmit: [[statusword], [position, velocity], [torque]]
      receive: [[controlword], [target_position], [target_velocity], [target_torque]]
    homing: {stop: upper, speed_deg: 5, torque: 50, hold: 0.2, timeout: 30, method: 0}
  left_knee_flexion: {<<: *drive, node: 2}
  right_hip_flexion: {<<: *drive, node: 3}
  right_knee_flexion: {<<: *drive, node: 4}

# Each gauge and foot sensor sends two 32-bit words, the first being its reading.
# The scales and zeros are assumed: every sensor has its own calibration.
sensors:
  left_hip_gauge:
    node: 17
    frames: [[{signal: left_hip_flexion/link_torque, type: int32, scale: 0.3, zero: 1500}, {type: int32}]]
  left_knee_gauge:
    node: 18
    frames: [[{signal: left_knee_flexion/link_torque, type: int32, scale: 0.1, zero: 1500}, {type: int32}]]
  right_hip_gauge:
    node: 19
    frames: [[{signal: right_hip_flexion/link_torque, type: int32, scale: 0.3, zero: 1500}, {type: int32}]]
  right_knee_gauge:
    node: 20
    frames: [[{signal: right_knee_flexion/link_torque, type: int32, scale: 0.1, zero: 1500}, {type: int32}]]
  left_foot:  # the second word is assumed, and stands in for the paper's force plates
    node: 33
    frames:
      - - {signal: left_foot/force_z, type: int32, scale: 0.05, zero: 1500}
        - {signal: left_foot/force_x, type: int16, scale: 0.05}
        - {signal: left_foot/torque_y, type: int16, scale: 0.01}
  right_foot:
    node: 34
    frames:
      - - {signal: right_foot/force_z, type: int32, scale: 0.05, zero: 1500}
        - {signal: right_foot/force_x, type: int16, scale: 0.05}
        - {signal: right_foot/torque_y, type: int16, scale: 0.01}
  imu:  # all assumed
    node: 40
    frames:
      - - {signal: imu/angular_velocity_x, type: int16, scale: 0.0005}
        - {signal: imu/angular_velocity_y, type: int16, scale: 0.0005}
        - {signal: imu/angular_velocity_z, type: int16, scale: 0.0005}
      - - {signal: imu/linear_acceleration_x, type: int16, scale: 0.005}
        - {signal: imu/linear_acceleration_y, type: int16, scale: 0.005}
        - {signal: imu/linear_acceleration_z, type: int16, scale: 0.005}
