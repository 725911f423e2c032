# Which run and which cycles a message was computed from. An input that was not used reads -1.

uint64 run_id       # random, chosen by the bridge
int64 cycle         # of the sensor frame, and of the state where one was used; -1 during start-up
int64 phase_cycle
int64 plan_cycle
uint32 activation   # how often the bridge has been activated; a rise resets every stage but the estimator
string controller   # the controller that the bridge selects
string[] gain_names   # the scenario's keys that have been changed during the run
float64[] gain_values # their values in this cycle
