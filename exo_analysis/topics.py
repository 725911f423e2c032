"""The names of the topics that carry signals. All are relative, so that a namespace works."""

SENSORS = "exo/sensors"
STATE = "exo/state"
PHASE = "exo/phase"
PLAN = "exo/plan"
COMMAND = "exo/command"
BRIDGE = "exo/bridge"
TRUTH = "sim/truth"
