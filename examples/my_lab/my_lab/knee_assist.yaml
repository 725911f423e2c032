# A knee brace that assists in proportion to EMG.
version: 1
system: knee_brace
robot: brace
controller: emg_assist
sensors: {quadriceps: {kind: udp_emg, channels: {emg: mV}}}
