# What the bridge did in one cycle.

std_msgs/Header header
CycleStamp stamp
string[] name              # the driven joints, in the order of every joint array

float64[] effort           # Nm sent to the drives, after safety
float64[] position         # rad sent to drives in position mode; may be empty
float64[] velocity         # rad/s sent to drives in velocity mode; may be empty
bool active                # the controller commands the drives
bool limited               # a limit changed the controller's command
uint32 missed_cycles       # so far: periods that passed without a fresh command
uint32 empty_loop_missed_cycles  # so far: periods that a loop with no work lost on the same core; 0 in lock-step
float64 latency            # s from this cycle's sensor frame to its command; 0 in lock-step
uint32 rejected_commands   # so far: commands from another run, cycle or publisher
string fault               # the latched fault in words; empty with none
string ending              # empty until the last cycle; then finished, stopped, fault or fall
string lifecycle           # of the hardware: inactive, or active while the drives are enabled
string warning             # what was rejected within the last seconds; empty with nothing
string[] details           # "key: value" of later faults and of the bus; filled once a second and when a fault comes

Channels channels   # always empty
