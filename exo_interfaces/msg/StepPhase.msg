# The crutch state machine's output: what the pilot's panel shows, and the step that the planner is asked for.

# The numbers below 104, and 200, are those of the Symbitron's own state machine.
uint8 PARALLEL_STANCE=100
uint8 WEIGHT_SHIFT=101
uint8 STEP=102
uint8 STRIDE_STANCE=103
uint8 PLANNING=104       # the pilot has asked for a step, whose plan is not there yet
uint8 SHIFTED=105        # the weight shift is over; the next press lifts the foot
uint8 MENU=200

std_msgs/Header header
CycleStamp stamp

uint8 state
string library           # fixed, adjustable, partly_adjustable or continuous
string step_type         # opening, intermediate or closing: of the step under way, or else of the next
string leg               # left or right: the one that swings
uint8 size               # the menu's entry, from 1; 0 for an offered foothold, and for a closing step
float64 length           # m ahead, from the standing sole's midpoint to the other's
float64 width            # m sideways; negative would cross the legs
float64 height           # m up
string previous_type     # opening or intermediate: the step that led to this stance; empty if none did
uint8 previous_size      # and its entry in the menu
uint32 steps             # finished since activation
uint32 request           # counts the requests to the planner; 0 while there is none
string refusal           # why the robot does not step, in words; empty with no objection

Channels channels   # what the stage logged in this step
