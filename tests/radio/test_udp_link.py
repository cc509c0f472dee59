import socket
import threading
from contextlib import ExitStack

import pytest

from planner import InputError
from radio.links import open_link, udp
from tests.waiting import until


def free_addresses(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(count)]
        for one in sockets:
            one.bind(("127.0.0.1", 0))
        return "udp://" + ",".join(f"127.0.0.1:{one.getsockname()[1]}" for one in sockets)


def test_members_with_one_url_hear_each_other_but_not_themselves():
    url = free_addresses(4)
    heard = [[], [], []]
    with ExitStack() as stack:
        links = [stack.enter_context(open_link(url, frames.append)) for frames in heard]
        until(lambda: all(link.up for link in links))
        for number, link in enumerate(links):
            link.send(bytes([number]))
        until(lambda: all(len(frames) >= 2 for frames in heard))
    assert [sorted(frames) for frames in heard] == [[b"\1", b"\2"], [b"\0", b"\2"], [b"\0", b"\1"]]


def test_a_member_too_many_waits_for_an_address():
    url = free_addresses(2)
    heard = []
    with open_link(url, heard.append) as first, open_link(url, print) as second:
        until(lambda: first.up and second.up)
        with open_link(url, print) as third:
            assert "add an address" in until(lambda: third.fault).remedy
            second.close()
            until(lambda: third.up)
            third.send(b"hello")
            assert until(lambda: heard) == [b"hello"]


def test_it_goes_on_hearing_while_it_looks_for_a_missing_host(monkeypatch):
    own, late = free_addresses(2).removeprefix("udp://").split(",")
    looking, switched_on, asked = threading.Event(), threading.Event(), []

    def name_server(host):
        if host == "late":
            asked.append(host)
            if len(asked) <= 2:  # while the link comes up
                raise socket.gaierror
            looking.set()
            switched_on.wait(120)
        return "127.0.0.1"

    monkeypatch.setattr(socket, "gethostbyname", name_server)
    monkeypatch.setattr(udp, "_LOOK_UP_AGAIN_S", 0.01)
    heard, heard_late = [], []
    with ExitStack() as stack:
        link = stack.enter_context(open_link(f"udp://{own},{late.replace('127.0.0.1', 'late')}", heard.append))
        stack.callback(switched_on.set)
        until(looking.is_set)
        other = stack.enter_context(open_link(f"udp://{own},{late}", heard_late.append))
        until(lambda: other.up)
        other.send(b"hello")
        assert until(lambda: heard) == [b"hello"]
        switched_on.set()
        assert until(lambda: link.send(b"welcome") or heard_late)[0] == b"welcome"


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("", "not a kind of link"),
        ("lora://x", "not a kind of link"),
        ("xbee://", "expected a serial port"),
        ("xbee:///nowhere/tty?speed=9600", "at most a baud rate"),
        ("/nowhere/tty:12", "no XBee runs at 12 baud"),
        ("udp://127.0.0.1", "not HOST:PORT"),
        ("udp://127.0.0.1:14600", "an address for each member"),
        ("udp://127.0.0.1:9-3", "must rise"),
        ("udp://127.0.0.1:70000-70001", "must rise"),
        ("udp://127.0.0.1:1-60000", "more than 1024"),
    ],
)
def test_a_bad_url_is_refused_with_its_cause(url, cause):
    with pytest.raises(InputError, match=cause):
        open_link(url, print)
