"""The mid and high control levels of Vantilt 2019: states, events and the prediction of seat-off."""
