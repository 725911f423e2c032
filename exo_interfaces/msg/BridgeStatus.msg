# What the bridge did in one cycle.

std_msgs/Header header
CycleStamp stamp
string[] name              # the driven joints, in the order of every joint array

float64[] effort           # Nm sent to the drives, after safety
float64[] position         # rad sent to drives in position mode; may be empty
float64[] velocity         # rad/s sent to drives in velocity mode; may be empty
bool active                # the controller commands the drives
bool limited               # safety changed the command
uint32 missed_cycles       # so far: periods that passed without a fresh command
float64 latency            # s from this cycle's sensor frame to its command; 0 in lock-step
uint32 rejected_commands   # so far: commands from another run, cycle or publisher
string fault               # the latched fault in words; empty with none
string ending              # empty until the last cycle; then finished, stopped, fault or fall
