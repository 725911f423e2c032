# The X2 renders a spring and a damper at each hip and knee (Küçüktabak 2024, section IV-B and table V).
extends: x2_transparent
desired_torque: {kind: spring}
