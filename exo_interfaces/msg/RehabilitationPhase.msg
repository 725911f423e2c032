# Where a rehabilitation walk is in its sequence.

uint8 STANDING=0    # taking up the standing posture
uint8 TRANSFER=1    # double support before a swing
uint8 SWING=2
uint8 STOPPING=3    # double support after the last swing
uint8 FINISHED=4    # standing, and still balancing

std_msgs/Header header
CycleStamp stamp

uint8 activity
int32 count                 # how often the activity has changed
int32 steps_taken           # footfalls so far
bool left_swings            # in this swing, or in the next
bool final_step             # that swing brings the feet together
float64 walking_time        # s since the first lift-off
float64 footfall_delay      # s by which the last footfall followed the planned one; negative if it was early
bool footfall_measured      # false if the last swing ran out of path before it met the ground

Channels channels   # what the stage logged in this step
