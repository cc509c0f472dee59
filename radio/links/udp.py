"""A link over UDP, for Wi-Fi meshes and for several agents on one computer."""

import contextlib
import ipaddress
import socket
import threading
import time

from radio.links.link import LinkDown, OnFrame, ThreadedLink, log

Address = tuple[str, int]
_MAX_DATAGRAM_BYTES = 2048
_POLL_S = 0.25
_LOOK_UP_AGAIN_S = 10.0


class UdpLink(ThreadedLink):
    """All members share one list of addresses. Each takes the first that it can bind, and sends to the others.

    So there is no hub to fail, and no need for broadcast, which Wi-Fi sends slowly and without retries.
    """

    def __init__(self, members: list[Address], on_frame: OnFrame) -> None:
        self._members = members
        self._socket: socket.socket | None = None
        self._others: list[Address] = []
        self._hosts: dict[str, str | None] = dict.fromkeys(host for host, _ in members)
        super().__init__("UDP", on_frame)
        self._start()

    def send(self, frame: bytes) -> None:
        if sender := self._socket:
            for address in self._others:
                with contextlib.suppress(OSError):  # an unreachable member counts as a lost frame
                    sender.sendto(frame, address)

    def _serve(self) -> None:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
            own = self._bind(receiver)
            # A non-blocking duplicate of the socket, for `send` on the caller's thread.
            with receiver.dup() as sender:
                receiver.settimeout(_POLL_S)
                sender.setblocking(False)
                self._find_others(own)
                self._socket = sender
                self._came_up(f"UDP at {own[0]}:{own[1]}, sending to {len(self._others)} other addresses")
                for host in (host for host, found in self._hosts.items() if not found):
                    log.warning("radio: cannot find the host %s yet", host)
                try:
                    self._receive(receiver, own)
                finally:
                    self._socket = None

    def _receive(self, receiver: socket.socket, own: Address) -> None:
        looked_up_s = time.monotonic()
        looking = threading.Thread()
        while not self._closing.is_set():
            try:
                self._on_frame(receiver.recv(_MAX_DATAGRAM_BYTES))
            except (TimeoutError, ConnectionError):  # Windows raises ConnectionError if a member is not listening
                pass
            except OSError as error:
                raise LinkDown(f"UDP failed: {error.strerror}", "check the network") from None
            if looking.is_alive():
                looked_up_s = time.monotonic()
            elif not all(self._hosts.values()) and time.monotonic() > looked_up_s + _LOOK_UP_AGAIN_S:
                # Looking up a host that is switched off can take many seconds, so it must not block receiving.
                looking = threading.Thread(target=self._look_again, args=(own,), name="radio-hosts", daemon=True)
                looking.start()
                looked_up_s = time.monotonic()

    def _look_again(self, own: Address) -> None:
        try:
            self._find_others(own)
        except LinkDown as fault:
            log.warning("radio: %s", fault)

    def _find_others(self, own: Address) -> None:
        self._others = [address for address in self._addresses() if address != own]

    def _bind(self, receiver: socket.socket) -> Address:
        for address in self._addresses():
            with contextlib.suppress(OSError):
                receiver.bind(address)
                return address
        raise LinkDown(
            "none of the UDP addresses is both free and this computer's",
            "bring its network up, or add an address for it to everybody's list",
        )

    def _addresses(self) -> list[Address]:
        """The addresses of the members whose host names can be resolved."""
        self._hosts = {host: found or _look_up(host) for host, found in self._hosts.items()}
        return list(dict.fromkeys((found, port) for host, port in self._members if (found := self._hosts[host])))


def _look_up(host: str) -> str | None:
    try:
        found = ipaddress.IPv4Address(socket.gethostbyname(host))
    except (OSError, UnicodeError):
        return None
    if found.is_multicast or found.is_unspecified or found.is_reserved:
        raise LinkDown(f"{host} is not the address of one computer", "list each member's own address")
    return str(found)
