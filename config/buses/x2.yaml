# The ExoMotus X2's bus, after the CORC project's driver and a real X2's CAN traffic. What is marked as assumed must be
# checked on your robot. On EtherCAT, the same devices stand in the chain in this order.
# No IMU is on this bus: give yours in the scenario's `sensors`.
version: 1
bitrate: 1000000

drives:  # Copley Accelnets
  left_hip_flexion: &hip
    node: 1
    counts_per_turn: 1003520  # 250,880 in 90°, rising with flexion
    velocity_unit: 0.1
    torque_unit: 0.0390775  # a thousandth of 0.319 Nm, through 122.5:1
    profile_modes: true
    node_guarding: true
    pdos:
      transmit: [[statusword], [position, velocity], [torque]]
      receive: [[controlword], [target_position], [target_velocity], [target_torque]]
    # The hip's stop differs between robots: 120° and 110° are both known. Measure yours, and add `stop_deg` here.
    homing: &homing {stop: upper, speed_deg: 5, acceleration: 240000, torque: 50, hold: 0.2, timeout: 30, method: 0}
  left_knee_flexion: &knee {<<: *hip, node: 2, homing: {<<: *homing, stop_deg: 120}}
  right_hip_flexion: {<<: *hip, node: 3}
  right_knee_flexion: {<<: *knee, node: 4}

# Each gauge and foot sensor sends two 32-bit words, the first being its reading. The scales are CORC's, in exo's
# directions, and the zero is CORC's before zeroing. Each robot has its own: `exo calibrate` corrects them.
# Whether they follow SYNC is not published, so `timeout` also allows a clock of their own, of 100 Hz or more.
sensors:
  left_hip_gauge:
    node: 17
    timeout: 0.025
    frames: [[{signal: left_hip_flexion/link_torque, type: int32, scale: -0.324, zero: 1500}, {type: int32}]]
  left_knee_gauge:
    node: 18
    timeout: 0.025
    frames: [[{signal: left_knee_flexion/link_torque, type: int32, scale: 0.1326, zero: 1500}, {type: int32}]]
  right_hip_gauge:
    node: 19
    timeout: 0.025
    frames: [[{signal: right_hip_flexion/link_torque, type: int32, scale: 0.326, zero: 1500}, {type: int32}]]
  right_knee_gauge:
    node: 20
    timeout: 0.025
    frames: [[{signal: right_knee_flexion/link_torque, type: int32, scale: 0.137, zero: 1500}, {type: int32}]]
  left_foot:  # the vertical force only; the paper's force plates were not on this bus
    node: 33
    timeout: 0.025
    frames: [[{signal: left_foot/force_z, type: int32, scale: 1, zero: 1500}, {type: int32}]]
  right_foot:
    node: 34
    timeout: 0.025
    frames: [[{signal: right_foot/force_z, type: int32, scale: 1, zero: 1500}, {type: int32}]]
