import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from devices.wire.codecs import make_decoder
from devices.wire.fixed import NO_CHECKSUM_NOTE, NO_COUNTER_NOTE
from devices.wire.loader import builtin_profiles
from devices.wire.profile import WORDS
from tests.devices.streams import decode, own_profile, random_frames

CHECKED = {name: profile.on_wire("framed") for name, profile in builtin_profiles().items()} | {
    "fixed-crc": own_profile(
        "fixed",
        {"sync": "AA 55", "counter_bytes": 2, "checksum": "crc16", "byte_order": "big"},
        WORDS,
    )
}
UNCHECKED = {
    "published": builtin_profiles()["four-site-pcg"],
    "fixed-sync": own_profile("fixed", {"sync": "7E", "ticks_per_frame": 3}),
    "text": own_profile("text", {}, ("f32", "u16")),
    "text-timed": own_profile("text", {"time_unit": "ms"}),
}
EVERY = CHECKED | UNCHECKED
# Each edit is a place in the stream, a number of bytes removed there, and the bytes put in.
edits = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 300),
        st.binary(max_size=40) | st.sampled_from([b"\xa5\x5a", b"\xaa\x55", b"\n", b"7"]),
    ),
    max_size=4,
)


def damaged(stream, changes):
    for place, removed, inserted in changes:
        at = int(place * len(stream))
        stream = stream[:at] + inserted + stream[at + removed :]
    return stream


@pytest.mark.parametrize("profile", EVERY.values(), ids=EVERY)
def test_a_clean_stream_decodes_exactly(profile):
    frames, codes = random_frames(profile, 9)
    channels, health = decode(profile, b"\n" * (profile.wire == "text") + b"".join(frames))
    for found, sent in zip(channels, codes, strict=True):
        assert_array_equal(found, sent)
    assert (health.lost_frames, health.skipped_bytes) == (0, 0)


@pytest.mark.parametrize("profile", EVERY.values(), ids=EVERY)
@given(changes=edits, cuts=st.lists(st.floats(0, 1), max_size=30))
def test_any_split_decodes_alike(profile, changes, cuts):
    stream = damaged(b"".join(random_frames(profile, 14)[0]), changes)
    edges = [0, *sorted(int(cut * len(stream)) for cut in cuts), len(stream)]
    whole, whole_health = decode(profile, stream)
    split, split_health = decode(profile, *map(stream.__getitem__, map(slice, edges, edges[1:])))
    assert split_health == whole_health
    for one, other in zip(whole, split, strict=True):
        assert_array_equal(one, other)


@pytest.mark.parametrize("profile", CHECKED.values(), ids=CHECKED)
@given(changes=edits)
def test_damage_leaves_gaps_and_every_other_sample_in_its_place(profile, changes):
    frames, codes = random_frames(profile, 30)
    middle = damaged(b"".join(frames[1:15]), changes)
    channels, _ = decode(profile, frames[0], middle, *frames[15:])
    for found, sent in zip(channels, codes, strict=True):
        kept = ~np.isnan(found)
        assert_array_equal(found[kept], sent[kept])
        assert kept[len(kept) // 2 :].all()


@pytest.mark.parametrize("profile", UNCHECKED.values(), ids=UNCHECKED)
def test_a_format_that_cannot_reveal_damage_says_so(profile):
    notes = make_decoder(profile).health.notes
    assert NO_CHECKSUM_NOTE in notes
    assert (NO_COUNTER_NOTE in notes) == (profile is not UNCHECKED["text-timed"])


@pytest.mark.parametrize("profile", EVERY.values(), ids=EVERY)
@pytest.mark.parametrize("filler", [b"\xa5\x5a\x01\x02\x01\x00" + b"\x00\x04" * 4, b"9", b"\xff"])
def test_the_buffer_stays_bounded(profile, filler):
    decoder = make_decoder(profile)
    for _ in range(4):
        decoder.feed(filler * (1500 // len(filler)))
        assert decoder.buffered_bytes <= 1042
