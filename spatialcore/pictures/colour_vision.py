"""How far apart colours look, to the reader who finds them hardest to tell apart."""

import numpy as np

from spatialcore.common.arrays import Array

# Linear RGB as seen with full colour vision, and with no red, green or blue cones
# (Machado, Oliveira and Fernandes 2009, at full severity).
_EYES = np.array(
    [
        np.eye(3),
        [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
        [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
        [[1.255528, -0.076749, -0.178779], [-0.078411, 0.930809, 0.147602], [0.004733, 0.691367, 0.303900]],
    ]
)
_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def as_seen(rgb: Array) -> Array:
    """CIELAB coordinates of sRGB colours from 0 to 255: kinds of vision by colours by 3."""
    level = rgb / 255
    linear = np.where(level > 0.04045, ((level + 0.055) / 1.055) ** 2.4, level / 12.92)
    xyz = np.clip(linear @ _EYES.transpose(0, 2, 1), 0, 1) @ _TO_XYZ.T / _TO_XYZ.sum(axis=1)
    x, y, z = np.moveaxis(np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116), -1, 0)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)


def least_difference(first: Array, second: Array) -> Array:
    """For each pair, the smallest CIELAB distance over the kinds of vision. About 2 can just be noticed."""
    return np.linalg.norm(as_seen(first)[:, :, None] - as_seen(second)[:, None], axis=-1).min(axis=0)
