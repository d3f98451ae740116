import contextlib
import math

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from broker import frames, packets, topics
from broker.address import Address, BrokerError
from nodeagent.core.messages import Hello, Sequenced, Setup, link_messages

DECODER = frames.Decoder(link_messages(()), largest=1000)


def test_a_frame_is_plain_msgpack():
    messages = [Hello(1, 2, True), Sequenced(3, 4, 0.5, Setup(5, ("A", "B"), 1, 2.5, ("A",), ()))]
    payload, unlimited = frames.encode(messages), [math.inf, math.inf]
    assert msgpack.unpackb(payload) == [
        1,
        [
            ["Hello", 1, 2, True],
            ["Sequenced", 3, 4, 0.5, ["Setup", 5, ["A", "B"], 1, 2.5, ["A"], [], unlimited, 0, [], unlimited]],
        ],
    ]
    assert DECODER.decode(payload) == messages


@pytest.mark.parametrize(
    "content",
    [
        [2, [["Hello", 1, 2, True]]],
        [1, [["Hello", "one", 2, True]]],
        [1, [["Unheard of"]]],
        [1, [["Sequenced", 3, 4, 0.5, ["Setup", 5, ["A", "B"], 1, float("nan"), [], []]]]],
        [1, [["Hello", 1, 2, True]] * 200],
        "hello",
    ],
)
def test_bad_frames_are_refused(content):
    with pytest.raises(frames.BadFrame):
        DECODER.decode(msgpack.packb(content))


@given(st.binary(max_size=60), st.integers(0, 20))
def test_garbage_gives_no_other_error(garbage, keep):
    with contextlib.suppress(frames.BadFrame):
        assert isinstance(DECODER.decode(frames.encode([Hello(1, 2, True)])[:keep] + garbage), list)


@given(st.text(min_size=1), st.text(min_size=1))
def test_any_name_stays_one_topic_level(lab, name):
    topic = topics.Topics(lab).link(name, "B")
    assert topic.isascii()
    assert len(topic.split("/")) == 5
    assert not set(topic) & set("+#$ \0")
    assert topics.parse(topic) == ("link", name)


def test_credentials_are_kept_but_never_shown():
    address = Address.parse("mqtts://me:p%40ss%2Fword@[::1]")
    assert (address.password, str(address)) == ("p@ss/word", "mqtts://[::1]:8883")
    assert "word" not in repr(address)
    assert Address.parse(address.with_credentials()) == address


@pytest.mark.parametrize("url", ["http://host", "mqtt://", "mqtt://host:port", "mqtt://me:se/cret@host", "mqtt://a..b"])
def test_bad_addresses(url):
    with pytest.raises(BrokerError) as error:
        Address.parse(url)
    assert "cret" not in str(error.value)


@given(
    st.lists(st.tuples(st.text(max_size=9), st.sampled_from([0, 1, 120, 130, 20_000])), max_size=5), st.integers(1, 300)
)
def test_publishes_are_found_however_the_stream_is_cut(messages, piece):
    sent, ping = [(topic, b"\x30" * size) for topic, size in messages], b"\xd0\x00"
    stream, splitter = b"".join(packets.publish(*message) + ping for message in sent), packets.Splitter()
    found = [
        message for start in range(0, len(stream), piece) for message in splitter.feed(stream[start : start + piece])
    ]
    assert (found, splitter.others) == (sent, ping * len(sent))
