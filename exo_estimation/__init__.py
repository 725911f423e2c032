"""Kalman filters, contact wrenches and interaction torque."""
