from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regrasp.sources.packets import Decoder

UV = 4.5e6 / 24 / (2**23 - 1)
COUNTS = np.random.default_rng(0).integers(-(2**23), 2**23, (600, 8))


def packet(index, counts=None, footer=0xC0):
    """Written from OpenBCI's description, apart from the emulator."""
    values = COUNTS[index] if counts is None else counts
    data = b"".join(int(value).to_bytes(3, "big", signed=True) for value in values)
    return bytes([0xA0, index % 256]) + data + bytes(6) + bytes([footer])


def decode(data, cuts=(), daisy=False):
    decoder, edges = Decoder(daisy=daisy), [0, *sorted(cuts), len(data)]
    return np.hstack([decoder.feed(data[a:b]) for a, b in pairwise(edges)])


def test_full_scale_is_187500_microvolts():
    counts = [2**23 - 1, 1 - 2**23, 1, -1, 0, 0, 0, 0]
    samples = decode(packet(0, counts) + packet(1, counts, footer=0xC6))
    assert samples[:5, 0] == pytest.approx([187_500, -187_500, 0.022352, -0.022352, 0], rel=1e-4)


@pytest.mark.parametrize("lost", [[5], [254, 255, 256], range(10, 250), range(20, 60, 2)])
def test_lost_packets_keep_their_places(lost):
    expected = COUNTS.T * UV
    expected[:, list(lost)] = np.nan
    samples = decode(b"".join(packet(i) for i in range(600) if i not in lost))
    np.testing.assert_allclose(samples, expected)


def test_a_repeated_packet_counts_once():
    assert decode(b"".join(map(packet, [0, 1, 2, 2, 3]))).shape == (8, 4)


def test_data_that_looks_like_framing_does_not_capture_the_stream():
    lookalike = [0x0000C0, 0xA00500 - 2**24, 0, 0, 0, 0, 0, 0]
    samples = decode(b"".join(packet(i, lookalike) for i in range(50))[3:])
    np.testing.assert_allclose(samples, np.tile(lookalike, (49, 1)).T * UV)


@given(garbage=st.binary(min_size=1, max_size=200), at=st.integers(100, 1000))
def test_garbage_costs_at_most_the_packet_that_it_hits(garbage, at):
    data = b"".join(map(packet, range(40)))
    samples = decode(data[:at] + garbage + data[at:])
    untouched = np.arange(40) != at // 33
    np.testing.assert_allclose(samples[:, untouched], COUNTS[:40].T[:, untouched] * UV)


def test_noise_alone_gives_no_samples():
    assert decode(np.random.default_rng(0).bytes(100_000)).size == 0


@given(
    pieces=st.lists(st.integers(0, 12) | st.binary(max_size=40), min_size=20, max_size=60),
    cuts=st.lists(st.integers(0, 1500), max_size=40),
    daisy=st.booleans(),
)
def test_chunking_changes_nothing(pieces, cuts, daisy):
    data = b"".join(p if isinstance(p, bytes) else packet(i + p // 9) for i, p in enumerate(pieces))
    np.testing.assert_array_equal(decode(data, cuts, daisy), decode(data, (), daisy))


@pytest.mark.parametrize("lost", [[], [6], [7], [7, 8], [255, 256]])
def test_a_daisy_half_is_never_paired_with_a_stale_one(lost):
    samples = decode(b"".join(packet(i) for i in range(300) if i not in lost), daisy=True)
    expected = np.hstack([COUNTS[3:300:2], COUNTS[2:300:2]]).T * UV
    expected[:, [i // 2 - 1 for i in lost]] = np.nan
    np.testing.assert_allclose(samples, expected)
