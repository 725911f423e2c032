# The estimate of robot and wearer. What a system does not estimate stays empty or zero.

std_msgs/Header header
CycleStamp stamp
string[] name                            # the driven joints, in the order of every joint array

float64 time                             # s since the run began
float64[] position                       # rad
float64[] velocity                       # rad/s
float64[] acceleration                   # rad/s^2
float64[] link_torque                    # Nm that the drive applies to its link
float64[] interaction_torque             # Nm that the wearer applies to the exoskeleton
float64[] motor_position                 # rad at the gear's output, before the spring
float64[] motor_velocity                 # rad/s
float64[] passive_position               # rad, of the passive joints that have an encoder
geometry_msgs/Pose base_pose             # base_link (midway between the hips) in odom
geometry_msgs/Twist base_twist           # m/s and rad/s, in odom axes
geometry_msgs/Accel base_acceleration    # m/s^2 and rad/s^2, in odom axes
float64 base_pitch                       # rad, positive leaning forward
float64 base_pitch_rate                  # rad/s
float64 base_interaction_torque          # Nm about the pitch axis, from the wearer
geometry_msgs/Vector3 gyro_bias          # rad/s in base_link
float64 left_load_share                  # the left foot's share of the vertical ground force, 0 to 1
geometry_msgs/Wrench left_foot_wrench    # N and Nm from the ground, about the sole's midpoint, in odom axes
geometry_msgs/Wrench right_foot_wrench
geometry_msgs/Point com                  # m in odom: centre of mass
geometry_msgs/Vector3 com_velocity       # m/s in odom
geometry_msgs/Point dcm                  # m in odom: divergent component of motion
geometry_msgs/Point cop                  # m in odom: centre of pressure
float64[] requested_torque               # Nm, passed on from Sensors

Channels channels   # what the stage logged in this step
