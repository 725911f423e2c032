# One frame from the robot, with the operator's inputs. Stages see nothing else of the world.

std_msgs/Header header
CycleStamp stamp
string[] name                               # the driven joints, in the order of every joint array

float64 time                                # s since the run began
float64[] position                          # rad
float64[] velocity                          # rad/s
float64[] link_torque                       # Nm that the drive applies to its link
float64[] motor_position                    # rad at the gear's output, before the spring; empty with no springs
float64[] motor_velocity                    # rad/s, likewise
float64[] passive_position                  # rad, of the passive joints that have an encoder
geometry_msgs/Vector3 angular_velocity      # rad/s in imu_link
geometry_msgs/Vector3 linear_acceleration   # m/s^2 in imu_link; +g upward at rest (REP-145)
geometry_msgs/Wrench left_foot_wrench       # N and Nm from the ground, about the sole's midpoint: world axes from
geometry_msgs/Wrench right_foot_wrench      # force plates, sole axes from sensors in the sole
bool emergency_stop                         # the button is pressed
uint32 buttons                              # bit i is button i of the latest joy message
geometry_msgs/Vector3 foothold              # m, the latest foothold offered by another node
uint32 foothold_count                       # how many footholds have been offered
float64[] requested_torque                  # Nm of interaction torque asked for by another node; empty with none
bool patched                                # a reading was NaN or absurd: a fault is latched, and its last good value
                                            # stands here, so that the stages' filters survive

Channels channels   # the scenario's own sensors, such as EMG
