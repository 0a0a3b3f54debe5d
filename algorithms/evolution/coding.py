"""Real vectors as bit strings, by equation (3) of Chu, Shieh and Roddick's tutorial.

Each variable takes `bits` bits, highest first. They count steps of `width / 2**bits` up from the
lower bound, so the upper bound lies one step beyond the last code.
"""

from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from ..arrays import Array
from ..bounds import box_shares
from ..spaces import Box

BitsPerVariable = Annotated[int, Ge(1), Le(48)]  # longer codes would not survive a round trip


def encode(box: Box, rows: Array, bits: int) -> Array:
    """The codes of the nearest grid points."""
    steps = np.minimum(np.rint(box_shares(box, rows) * 2.0**bits), 2.0**bits - 1)
    digits = np.unpackbits(steps.astype(">u8").view(np.uint8)).reshape(len(rows), -1, 64)
    return np.ascontiguousarray(digits[:, :, -bits:]).reshape(len(rows), -1)


def decode(box: Box, codes: Array, bits: int) -> Array:
    shares = codes.reshape(len(codes), -1, bits) @ 0.5 ** np.arange(1, bits + 1)  # sums exactly
    return box.clip(box.lower + shares * box.width)  # (3)
