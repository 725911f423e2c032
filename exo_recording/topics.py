"""The names of the topics that carry signals. All are relative, so that a namespace works."""

SENSORS = "exo/sensors"
STATE = "exo/state"
PHASE = "exo/phase"
PLAN = "exo/plan"
COMMAND = "exo/command"
BRIDGE = "exo/bridge"
TRUTH = "sim/truth"

RUN = "exo/run"  # latched: the scenario
RUN_TYPE = "exo_interfaces/msg/RunDescription"
DESCRIPTION = "robot_description"
LATCHED_TOPICS = (RUN, DESCRIPTION)
TF = "tf"
MARKERS = "exo/markers"
RECORDED_JOY_FRAME = "exo/sensors"  # marks a `joy` message that mirrors `Sensors.buttons`, and presses nothing
