# The sit-to-stand state machine's output (Vantilt 2019, fig. 8 and table 3).

uint8 SIT=0
uint8 STANDING_UP=1
uint8 STAND=2
uint8 SITTING_DOWN=3
uint8 ERROR=4

uint8 WAITING=0
uint8 ASSISTING=1
uint8 DONE=2

uint16 START_SIT_TO_STAND=1
uint16 SEAT_OFF=2
uint16 START_ASSISTANCE=4
uint16 ASSISTANCE_DONE=8
uint16 FINISH_SIT_TO_STAND=16
uint16 START_STAND_TO_SIT=32
uint16 SEAT_DOWN=64
uint16 FINISH_STAND_TO_SIT=128
uint16 FAULT=256
uint16 ONLY_LEANED=512
uint16 RISE_ABANDONED=1024
uint16 SITTING_ABANDONED=2048

std_msgs/Header header
CycleStamp stamp
string[] name                     # the driven joints, in the order of every joint array

uint8 activity                    # SIT to ERROR
uint8 assistance                  # WAITING to DONE
uint16 events                     # those of this cycle, ORed
float64 time_to_seat_off          # s, predicted; -1 unless a rise has begun and the wearer is still seated
float64 gravity_gain              # 0 while the stool carries the robot, 1 while its feet do
float64 gravity_gain_rate         # 1/s
float64[] assistance_torque       # Nm for the wearer, which only the `assist` controller applies; empty for none
float64[] assistance_torque_rate  # Nm/s
string error                      # why the activity is ERROR

Channels channels   # what the stage logged in this step
