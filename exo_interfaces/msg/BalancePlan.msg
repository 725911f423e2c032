# The references of a self-balancing walk (Brunet 2023). Places are in m, in odom.

uint8 DOUBLE_STANCE=0
uint8 LEFT_STANCE=1
uint8 RIGHT_STANCE=2

std_msgs/Header header
CycleStamp stamp

int32 phase_count                       # the RehabilitationPhase.count that this plan serves; -1 before the first
uint8 support
float64 time_left                       # s until this support is planned to end
bool feasible                           # false: no CoP within the margins reaches the goal, and the plan only nears it

geometry_msgs/Point com                 # centre of mass
geometry_msgs/Vector3 com_velocity      # m/s
geometry_msgs/Point dcm                 # divergent component of motion
geometry_msgs/Point cop                 # centre of pressure
geometry_msgs/Point[] support_polygon   # its corners, counter-clockwise from above
geometry_msgs/Point[] planned_path      # of the centre of mass, from now until this support ends
geometry_msgs/Pose left_foot_pose       # the sole's midpoint, where it stands or last stood
geometry_msgs/Pose right_foot_pose

float64 pelvis_pitch                    # rad
float64 pelvis_roll                     # rad
float64[] posture                       # rad, of every driven joint: the set-point of lowest priority

# The virtual guide, for the swing leg's joints from the hip down. Empty or zero in double support.
float64[] swing_position                # rad
float64[] swing_velocity                # rad/s
float64[] swing_acceleration            # rad/s^2
float64[] swing_tangent                 # of the path, by arc length
float64 swing_progress                  # 0 at lift-off, 1 at the nominal footfall, more while the foot is late
bool path_exhausted                     # a late foot can go no further

# Speeds along the path, as factors of the nominal speed.
float64 target_speed                    # the patient's
float64 granted_speed
float64 slowest_feasible_speed          # both 0 under time rescaling, which does not know them
float64 fastest_feasible_speed

Channels channels   # what the stage logged in this step
