"""Closed-loop mechanisms, by the modular modelling method of Hess-Coelho et al. (2022)."""

from exo_dynamics.linkage.loading import check_linkage, load_linkage
from exo_dynamics.linkage.model import Linkage

__all__ = ["Linkage", "check_linkage", "load_linkage"]
