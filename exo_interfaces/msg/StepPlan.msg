# One weight shift and step, verified; or why there is none.

std_msgs/Header header
CycleStamp stamp
string[] name                        # the driven joints

uint32 request                       # the StepPhase.request that this answers
string refusal                       # names the limit and the nearest reachable step; empty for a step to play
string leg                           # left or right: the one that swings
float64 length                       # m between the soles' midpoints, as planned; if refused, the nearest reachable
float64 width                        # m, likewise
float64 height                       # m, likewise
geometry_msgs/Point target           # m in odom: where the swinging sole's midpoint lands
geometry_msgs/Point[] swing_path     # m in odom: that midpoint on its way

float64 gap_duration                 # s for the quintic from the pose that is held to the first knot
float64 settle_duration              # s after the last knot, before the next step may begin
# A quintic joins each knot to the next: two for the weight shift, four for the step, one for homing after a closing
# step. The last three hold the driven joints of one knot after another.
float64[] knot_time                  # s
float64[] knot_position              # rad
float64[] knot_velocity              # rad/s
float64[] knot_acceleration          # rad/s^2

Channels channels   # what the stage logged in this step
