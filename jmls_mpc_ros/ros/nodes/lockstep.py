"""The handshake that makes a lockstep run independent of the order in which DDS delivers.

DDS keeps no order between topics, and drops what is sent before two nodes have matched. So the
simulator sends one thing at a time, and again until it is answered. A goal, a path, a velocity or a
cloud has no answer of its own, so the node that has handled it returns a receipt.
"""

import struct
import time
import uuid
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from rclpy.node import Node
from std_msgs.msg import Header

from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.ros.nodes.messages import to_time

# A tick gives the time of the orders that follow. Its `frame_id` names the run, and after the last
# step it ends in _END.
TICK, _END = "lockstep/tick", " end"
REPEAT = 0.5  # s without an answer before a message is sent again; far above a step's time
_ORDERS = (topics.PATH, topics.GOAL, topics.CMD_VEL, topics.OBSTACLES)
# The topics for which each kind of node returns receipts.
RECEIPTS = {
    "controller": (TICK, *_ORDERS),
    "estimator": (TICK, topics.CONTROL),
    "recorder": (topics.TRUE_MODE,),  # the last of a step, so that it never falls behind
}
# The topics whose stamps are the simulator's, and so give a node its time.
_TIMED = (
    *(topics.MEASUREMENT, topics.ODOMETRY, topics.TRUE_STATE, topics.TRUE_MODE),
    *(topics.ROTOR_HEALTH, topics.STATE_VARIANCE, topics.STATE_ESTIMATE, topics.MODE_BELIEF),
    *(topics.CALIBRATION, topics.CONTROL),
)
_QUEUE_DEPTH = 10  # only the newest receipt of a topic is waited for


def stamp_in(message: Any) -> int:
    """Of a header, of a message, or of one that is still serialised; 0 if it has none."""
    if isinstance(message, bytes):  # the stamp follows the 4-byte header of little-endian CDR
        seconds, nanoseconds = struct.unpack_from("<iI", message, 4)
    elif stamp := getattr(getattr(message, "header", message), "stamp", None):
        seconds, nanoseconds = stamp.sec, stamp.nanosec
    else:
        return 0
    return int(seconds * 1_000_000_000 + nanoseconds)


class Repeats:
    """Tells a message that was sent again, for want of an answer, from a new one."""

    def __init__(self) -> None:
        self._last: dict[str, Any] = {}  # by topic

    def is_repeat(self, topic: str, message: Any) -> bool:
        """A step has one message on each topic, but a user may give several orders in it."""
        last, self._last[topic] = self._last.get(topic), message
        stamp = stamp_in(message)
        same_step = stamp != 0 and stamp == stamp_in(last)
        return same_step and (topic not in _ORDERS or message == last)


class Follower:
    """A node's side: it keeps the simulator's time, in ns, and returns the receipts of its kind.

    `on_new_run` is called when another run begins, and `on_end` after a run's last step.
    """

    def __init__(
        self, node: Node, kind: str, on_new_run: Callable[[], None], on_end: Callable[[], None]
    ) -> None:
        self.time = 0
        self._on_new_run, self._on_end = on_new_run, on_end
        self._acknowledged = RECEIPTS.get(kind, ())
        self._run = ""
        self._newest: dict[str, int] = {}  # stamps, by topic
        self._repeats = Repeats()
        if self._acknowledged:
            self._receipts = node.create_publisher(Header, f"lockstep/{kind}", _QUEUE_DEPTH)
        if TICK in self._acknowledged:
            node.create_subscription(Header, TICK, self.wrap(TICK, self._on_tick), _QUEUE_DEPTH)

    def follow(self, topic: str, stamp: int) -> None:
        """DDS keeps the order within a topic, so an older stamp there is that of a new run."""
        if topic in _TIMED:
            if stamp < self._newest.get(topic, 0):
                self._begin_new_run()
            self._newest[topic] = stamp
            self.time = max(self.time, stamp)

    def wrap(self, topic: str, callback: Callable[[Any], None]) -> Callable[[Any], None]:
        """The callback, followed by a receipt. An order that is sent again is handled once."""

        def receive(message: Any) -> None:
            stamp = stamp_in(message)
            self.follow(topic, stamp)
            if not (topic in _ORDERS and self._repeats.is_repeat(topic, message)):
                callback(message)
            self._receipts.publish(Header(stamp=to_time(stamp), frame_id=topic))

        return receive if topic in self._acknowledged else callback

    def _on_tick(self, tick: Header) -> None:
        run = tick.frame_id.removesuffix(_END)
        if run != self._run and self._newest:
            self._begin_new_run()
        self._run = run
        self.time = max(self.time, stamp_in(tick))
        if tick.frame_id != run:
            self._on_end()

    def _begin_new_run(self) -> None:
        self.time = 0
        self._newest.clear()
        self._repeats = Repeats()
        self._on_new_run()


class Exchange(NamedTuple):
    """A message that the simulator sends until it is answered."""

    name: str  # of what it waits for
    send: Callable[[], None]
    is_answered: Callable[[], bool]


class Handshake:
    """The simulator's side. `on_done` is called whenever the last exchange has been answered."""

    def __init__(self, node: Node, on_done: Callable[[], None]) -> None:
        self._node, self._on_done = node, on_done
        self._exchanges: deque[Exchange] = deque()
        self._sent_at: float | None = None  # of the first exchange
        self._receipts: dict[tuple[str, str], int] = {}  # the last stamp, by kind and topic
        self._run = uuid.uuid4().hex
        self._ticks = node.create_publisher(Header, TICK, _QUEUE_DEPTH)
        self._subscriptions = {kind: self._listen_to(kind) for kind in RECEIPTS}

    def takes_part(self, kind: str) -> bool:
        """Whether such a node of this package is there. A user's own node returns no receipts."""
        return bool(self._node.count_publishers(self._subscriptions[kind].topic_name))

    def is_received(self, topic: str, stamp: int) -> bool:
        return all(
            self._receipts.get((kind, topic)) == stamp or not self.takes_part(kind)
            for kind, acknowledged in RECEIPTS.items()
            if topic in acknowledged
        )

    def add(self, name: str, send: Callable[[], None], is_answered: Callable[[], bool]) -> None:
        self._exchanges.append(Exchange(name, send, is_answered))

    def deliver(self, topic: str, stamp: int, send: Callable[[], None]) -> None:
        self.add(f"a receipt for {topic}", send, lambda: self.is_received(topic, stamp))

    def tick(self, stamp: int, last: bool) -> None:
        header = Header(stamp=to_time(stamp), frame_id=self._run + _END if last else self._run)
        self.deliver(TICK, stamp, lambda: self._ticks.publish(header))

    def proceed(self) -> None:
        """Send whatever is next. Call it on every answer."""
        while self._exchanges:
            if self._sent_at is None:
                self._sent_at = time.monotonic()
                self._exchanges[0].send()
            if not self._exchanges[0].is_answered():
                return
            self._exchanges.popleft()
            self._sent_at = None
            if not self._exchanges:
                self._on_done()

    def overdue(self) -> list[str]:
        late = self._sent_at is not None and time.monotonic() - self._sent_at > REPEAT
        return [self._exchanges[0].name] if late else []

    def repeat_if_overdue(self) -> None:
        self.proceed()
        if self.overdue():
            self._exchanges[0].send()

    def _listen_to(self, kind: str) -> Any:
        def receive(receipt: Header) -> None:
            self._receipts[kind, receipt.frame_id] = stamp_in(receipt)
            self.proceed()

        return self._node.create_subscription(Header, f"lockstep/{kind}", receive, _QUEUE_DEPTH)
