# Where the identification experiment is.

std_msgs/Header header
CycleStamp stamp

float64 elapsed     # s since the activation
float64 share       # this sweep's amplitude over the largest; 0 before and after the sweeps
float64 angle       # rad, of the chirp's sine
float64 frequency   # Hz
bool finished       # every sweep is done

Channels channels   # what the stage logged in this step
