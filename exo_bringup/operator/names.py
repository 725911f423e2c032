"""The bridge's services, and the topics that it listens to. All are relative, so that a namespace works."""

# std_srvs/Trigger
ACTIVATE = "exo/activate"
STOP = "exo/stop"
DEACTIVATE = "exo/deactivate"
EMERGENCY_STOP = "exo/emergency_stop"
RESET_FAULTS = "exo/reset_faults"

# exo_interfaces/srv
LIST_CONTROLLERS = "exo/list_controllers"
SWITCH_CONTROLLER = "exo/switch_controller"
LIST_HARDWARE_INTERFACES = "exo/list_hardware_interfaces"

JOY = "joy"  # sensor_msgs/Joy
FOOTHOLD = "exo/foothold"  # geometry_msgs/PointStamped
DESIRED_TORQUE = "exo/desired_torque"  # sensor_msgs/JointState
