"""ZeroMQ: the inlet for samples, and outlets that are bound on loopback unless told otherwise."""

import contextlib
import errno
import re
import time
import warnings
from collections.abc import Iterator

import zmq
from zmq.utils.monitor import recv_monitor_message

MAX_MESSAGE_BYTES = 2**28

# ZeroMQ bounds a queue in messages, not bytes, and stalls for good if the bound is changed while it
# runs. So ours is short enough for large messages, and the sink's own queue rides out our pauses.
_QUEUE_MESSAGES, _SHORT_QUEUE = 32, 2
_HUGE_BYTES, _HUGE_RUN = 2**23, 3  # so many of that size in a row call for the short queue
_KINDS = {"sub": zmq.SUB, "pull": zmq.PULL}
_SINKS = {"sub": "PUB", "pull": "PUSH"}
_RETRY_S = 0.5  # ZeroMQ reconnects by itself sooner, but not after a breach of its protocol
_MAX_REFUSALS = 3


def endpoint(text: str) -> str:
    """A ZeroMQ address from that, from HOST:PORT, or from a port on loopback."""
    if re.fullmatch(r":?\d+", text):
        text = f"127.0.0.1:{text.lstrip(':')}"
    address = text if "://" in text else f"tcp://{text}"
    port = re.fullmatch(r"tcp://.+:(\d{1,5}|\*)", address)
    if not (address.startswith("ipc://") or (port and (port[1] == "*" or int(port[1]) < 2**16))):
        raise ValueError(f"expected an address such as tcp://127.0.0.1:5555, got {text!r}")
    return address


@contextlib.contextmanager
def bound(kind: int, address: str, queue_messages: int, linger_s: float) -> Iterator[zmq.Socket]:
    """A socket that sends. At the end it waits up to `linger_s` for what is queued to leave."""
    with zmq.Context() as context, context.socket(kind) as socket:
        socket.sndhwm, socket.linger = queue_messages, round(1e3 * linger_s)
        socket.maxmsgsize = 2**12  # all that comes back is subscriptions
        try:
            socket.bind(endpoint(address))
        except zmq.ZMQError as error:
            raise OSError(error.errno, zmq.strerror(error.errno or errno.EIO), address) from None
        yield socket


class Inlet:
    """Connects to a sink, for as long as it takes. With no `kind`, it finds out which one fits."""

    def __init__(self, address: str, kind: str | None) -> None:
        self.address, self._is_kind_given, self.kind = endpoint(address), bool(kind), kind or "sub"
        self.is_connected = False
        self.n_connections = 0
        self._n_refusals = self._n_huge = 0
        self._queue_messages = _QUEUE_MESSAGES
        self._context = zmq.Context()
        try:
            self._open()
        except zmq.ZMQError as error:
            self.close()
            hint = ": name the sender's host, not *" if "*" in address else ""
            raise ValueError(
                f"cannot connect to {address}: {zmq.strerror(error.errno or 0)}{hint}"
            ) from None

    def take(self) -> memoryview | None:
        """The next message if one is waiting. A sink's key comes as a part of its own, and goes."""
        try:
            part = self._socket.recv(zmq.NOBLOCK, copy=False)
        except zmq.Again:
            return None
        while part.more:
            part = self._socket.recv(copy=False)
        self._n_huge = self._n_huge + 1 if len(part) > _HUGE_BYTES else 0
        return part.buffer

    def expect_backlog(self) -> None:
        """Connect anew with a short queue if the messages are huge, which loses those that wait."""
        if self._n_huge >= _HUGE_RUN and self._queue_messages > _SHORT_QUEUE:
            self._queue_messages, self._was_greeted = _SHORT_QUEUE, False
            self._reopen()

    def wait(self, timeout_s: float) -> None:
        """Until a message is waiting, or for that long."""
        self._socket.poll(round(1e3 * timeout_s))

    def attend(self) -> None:
        """Follow the connection. Call it some times a second."""
        while self._events.poll(0):
            self._note(recv_monitor_message(self._events)["event"])
        is_cut = self._dropped_s is not None and time.monotonic() - self._dropped_s > _RETRY_S
        if is_cut and not self._socket.poll(0):
            self._reopen()

    def close(self) -> None:
        self._context.destroy(linger=0)

    def _open(self) -> None:
        self._socket = socket = self._context.socket(_KINDS[self.kind])
        socket.linger, socket.maxmsgsize, socket.handshake_ivl = 0, MAX_MESSAGE_BYTES, 2000
        socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl = 1, 2, 1
        if self.kind == "sub":
            socket.subscribe(b"")
        socket.rcvhwm = self._queue_messages
        self._dropped_s: float | None = None  # when the connection ended, if no retry has followed
        self._was_greeted = False
        self._events = socket.get_monitor_socket(addr=f"inproc://events-{time.monotonic_ns()}")
        socket.connect(self.address)

    def _reopen(self) -> None:
        if self._was_greeted:
            message = (
                "the connection was cut for a message that breaks ZeroMQ's protocol or has over "
                f"{MAX_MESSAGE_BYTES // 2**20} MiB; connecting again"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        self._socket.disable_monitor()
        self._events.close(linger=0)
        self._socket.close()
        self._open()

    def _note(self, event: int) -> None:
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self.is_connected, self._n_refusals = True, 0
            self.n_connections += 1
        elif event == zmq.EVENT_CONNECT_RETRIED:
            self._dropped_s = None
        elif event == zmq.EVENT_DISCONNECTED:
            self._was_greeted, self.is_connected = self.is_connected, False
            self._dropped_s = time.monotonic()
            if not self._was_greeted:
                self._note_refusal()

    def _note_refusal(self) -> None:
        """Something listens there, and hung up before a word of data."""
        self._n_refusals += 1
        other = "pull" if self.kind == "sub" else "sub"
        if self._is_kind_given and self._n_refusals >= _MAX_REFUSALS:
            raise ValueError(
                f"what listens at {self.address} is no ZeroMQ {_SINKS[self.kind]} sink: "
                f"for a {_SINKS[other]} sink say --socket {other}"
            )
        if self._n_refusals >= 2 * _MAX_REFUSALS:
            raise ValueError(f"what listens at {self.address} is no ZeroMQ PUB or PUSH sink")
        if not self._is_kind_given:
            self.kind = other
        self._reopen()
