# The gait state machine's output (Kucuktabak 2024, fig. 2).

uint8 DOUBLE_STANCE=0
uint8 LEFT_STANCE=1
uint8 RIGHT_STANCE=2
uint8 FLIGHT=3

std_msgs/Header header
CycleStamp stamp

uint8 support
float64 left_cycle_share    # 0 at the left heel strike, 1 a stride later; -1 while no stride time is known
float64 right_cycle_share
float64 stride_time         # s; 0 while unknown

Channels channels   # what the stage logged in this step
