"""Where the verdict changes, along one parameter or over two."""

from pspm.numerics.maps.axis import Axis
from pspm.numerics.maps.hopf import HopfPoint, HopfPoints, hopf_points
from pspm.numerics.maps.probe import Cell
from pspm.numerics.maps.regions import Curve, DoubleHopf, RegionMap, region_map

__all__ = [
    "Axis",
    "Cell",
    "Curve",
    "DoubleHopf",
    "HopfPoint",
    "HopfPoints",
    "RegionMap",
    "hopf_points",
    "region_map",
]
