# Written by `exo train`. Times are in s.
version: 1
seat_off: [-0.157336, 0.547002, -0.024752, 0.150286, -0.075651, 0.061526, -0.001665]
assistance_start:
  hidden:
  - [1.2722, 0.33882, 0.40669, -0.11656, -1.63133]
  - [1.72115, 0.34833, 2.97953, -1.00825, -3.81322]
  - [1.08959, 0.45298, 0.20494, 0.16404, -1.42983]
  - [-4.92322, -0.13451, -0.17523, 1.34649, 5.6085]
  bias: 0.743
training:
  source: the parametric rises
  rises: 50
  folds: 5
  held_out_rms: {seat_off: 0.0404, start_by_rule: 0.021, start_by_network: 0.0158}
