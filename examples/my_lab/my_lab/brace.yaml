version: 1
urdf: brace.urdf
period: 0.002
joints: {right_knee_flexion: {drive: {max_effort: 20, max_speed: 10, rotor_inertia: 0.01, coulomb_friction: 0.5}}}
imu: {present: false}
safe_state: {kind: damping, damping: 1}
