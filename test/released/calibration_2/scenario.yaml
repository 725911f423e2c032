extends: x2_transparent
robot: {calibration: calibration.yaml}
sensors:
  trunk: {kind: imu, topic: imu_driver/data}
  left_plate: {kind: wrench, topic: plates/left, foot: left, acts_on: ground, rpy_deg: [180, 0, 0]}
  knee_gauge: {kind: joint_state, topic: gauges, joints: {left_knee_flexion: lknee}, fields: [effort]}
  right_sole:
    kind: can
    interface: can1
    start: [{id: 0x000, data: [1, 34]}]
    request: [{id: 0x080}]
    frames: [{id: 0x1A2, fields: [{signal: right_foot/force_z, type: int32, scale: 0.05}]}]
plant:
  torque_offset: 2
  imu_error_deg: [1, -1.5, 0]
  wiring:
    encoder_sign: {left_knee_flexion: -1}
    swapped: [[left_hip_flexion/link_torque, right_hip_flexion/link_torque]]
