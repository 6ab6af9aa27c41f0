"""People and moving terminals: the channel of one link over time."""

from raytrace.people.crowds import crowd
from raytrace.people.held import hand_held
from raytrace.people.movers import Person, Terminal
from raytrace.people.series import Series
from raytrace.people.simulation import simulate
from raytrace.people.tracks import Moment, Tracks

__all__ = ["Moment", "Person", "Series", "Terminal", "Tracks", "crowd", "hand_held", "simulate"]
