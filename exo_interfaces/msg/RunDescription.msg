# What a run is. Published once and latched, so that any recording of the run can be replayed.

uint32 version        # of what exo stores in a bag
uint64 run_id         # as in every CycleStamp of the run
string scenario       # the resolved scenario file
string[] notes        # what was inferred from the user's files
string[] name         # the driven joints
string[] controllers  # those that exo/switch_controller accepts
string phase_type     # the message on exo/phase
string plan_type      # the message on exo/plan; empty with no planner
float64 period        # s, of the control cycle
string[] channel_topics  # the signals that may carry channels
bool button_ends_walk    # a press of any button makes the robot finish its step and stand
