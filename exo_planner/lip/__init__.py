"""Exact replanning of a linear inverted pendulum whose centre of pressure stays in a box (Brunet 2023, problem 1)."""

from exo_planner.lip.plan import LipPlan, replan

__all__ = ["LipPlan", "replan"]
