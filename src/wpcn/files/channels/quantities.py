"""What the numbers in a channel file can be."""

from typing import Literal

Quantity = Literal["gamma", "gamma-db", "gain", "gain-db", "amplitude"]
