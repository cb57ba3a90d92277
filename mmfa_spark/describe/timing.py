"""When an event happened, and whether it was a burst."""

from typing import Any

import numpy as np
from scipy import ndimage

from mmfa_spark.describe.activity import Activity
from mmfa_spark.features.time_bins import TimeBins
from mmfa_spark.model.blocks import FloatArray

_BURST = 0.4


def describe_time(
    activity: Activity, volume: FloatArray, bins: TimeBins | None
) -> dict[str, Any] | None:
    """The `time` of events.json. volume: the archive's voices in each bin, the event's included."""
    voices = activity.voice_timeline
    if bins is None or not voices.any():
        return None
    excess, first, last = burstiness(voices, volume)
    is_burst = excess >= _BURST
    if not is_burst:
        first, last = 0, bins.count - 1
    inside = voices[first : last + 1]
    # The middle 95% of the period, so that one early or late tweet does not date the event.
    start, end = first + np.searchsorted(np.cumsum(inside) / inside.sum(), [0.025, 0.975])
    smooth = ndimage.convolve1d(voices, [0.2, 0.6, 0.2], mode="constant") * (voices > 0)
    used = np.flatnonzero(activity.timeline)
    return {
        "start": bins.edge(start),
        "peak": bins.edge(start + np.argmax(smooth[start : end + 1])),
        "end": bins.edge(end + 1),
        "kind": "burst" if is_burst else "standing",
        "burstiness": round(excess, 3),
        "timeline": {
            "first_bin": int(used[0]),
            "tweets": activity.timeline[used[0] : used[-1] + 1].tolist(),
        },
    }


def burstiness(voices: FloatArray, volume: FloatArray) -> tuple[float, int, int]:
    """The most by which any period's share of the event exceeds its due, and that period's bins.

    A period's due is its share of the rest of the archive, so that a surge in all tweets is no
    burst, or its share of the time if that is more, so that another event's burst does not make
    one of a lull. What chance would give so few voices is taken off.
    """
    clock = (volume > 0) / np.count_nonzero(volume)
    # If the event is nearly the whole archive, only the clock is left to judge it by.
    rest = np.maximum(volume - voices, 0) + 0.05 * volume.sum() * clock

    def shares(values: FloatArray) -> FloatArray:
        edges = np.concatenate([[0], np.cumsum(values)]) / values.sum()
        return edges[None, 1:] - edges[:-1, None]

    excess = np.triu(shares(voices) - np.maximum(shares(rest), shares(clock)))
    first, last = np.unravel_index(excess.argmax(), excess.shape)
    return max(float(excess[first, last] - 1 / np.sqrt(voices.sum())), 0.0), int(first), int(last)
