# What the controller asks of the drives. The bridge accepts it only as the answer to its own recent sensor frame.

std_msgs/Header header
CycleStamp stamp
string[] name                          # the driven joints, in the order of every joint array

float64[] effort                       # Nm of motor torque at the joint; a feed-forward in velocity and position mode
float64[] position                     # rad: the target in position mode, otherwise a reference for reports, or empty
float64[] velocity                     # rad/s: the target in velocity mode, otherwise a reference, or empty
float64[] desired_interaction_torque   # Nm, for reports; may be empty
float64[] desired_link_torque          # Nm, for reports; may be empty
string fault                           # the controller's own reason to stop; if not empty, the bridge latches it
string warning                         # what the controller wants the operator to know; it goes on

Channels channels   # what the stage logged in this step
