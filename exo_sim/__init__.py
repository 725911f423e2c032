"""The MuJoCo plant, the wearer, sensor models and emulated drives."""
