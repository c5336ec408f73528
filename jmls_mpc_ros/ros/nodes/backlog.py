"""Catching up, for a node that has been kept waiting.

An executor hands over the oldest message of each topic. With no processor time to spare, the node
would stay a whole queue behind, and refuse each message as stale while a fresh one waited.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from jmls_mpc_ros.onboard.topics import stamp_of

_LONGEST_QUEUE = 100  # messages; so that a flood cannot hold the node up
_GRACE = 0.05  # of the timeout; what the first messages may take, before any time is gained


class Queue(NamedTuple):
    """A subscription, and what is done with the messages that wait on it."""

    subscription: Any
    on_message: Callable[[Any], None]
    is_needed: Callable[[Any], bool]  # whether a later message cannot stand in for this one
    on_skip: Callable[[], None]


class Backlog:
    """A node is behind by half of its `timeout`, in s. `now` is on the stamps' clock, in ns.

    One that is `thorough` skips only what it has no time for, so a burst loses nothing.
    """

    def __init__(self, timeout: float, now: Callable[[], int], thorough: bool) -> None:
        self._timeout = timeout * 1e9
        self._now = now
        self._thorough = thorough
        self.queues: list[Queue] = []

    def receive(self, on_message: Callable[[Any], None], message: Any) -> None:
        """A late message is handled with all that waits, in the order of the queues."""
        if self._now() - stamp_of(message) <= self._timeout / 2:
            on_message(message)
            return
        # The last is emptied first, so whatever was sent before its messages is found too.
        backlogs = [list(_waiting(queue.subscription)) for queue in reversed(self.queues)]
        for queue, waiting in zip(self.queues, reversed(backlogs), strict=True):
            self._handle(queue, [message, *waiting] if queue.on_message is on_message else waiting)

    def _handle(self, queue: Queue, messages: list[Any]) -> None:
        now = self._now()
        ages = [now - stamp_of(message) for message in messages]
        least = min((age for age in ages if age >= 0), default=0)
        # A source that is always late loses nothing: it is the queue's span that counts.
        behind = max(ages, default=0) - least > self._timeout / 2
        oldest = min(max(ages, default=0), self._timeout)
        for message, age in zip(messages, ages, strict=True):
            # It catches up so long as it works at twice the pace of the stamps.
            gaining = self._now() - now <= (oldest - age) / 2 + _GRACE * self._timeout
            spare = behind and least < age <= self._timeout and not (self._thorough and gaining)
            if spare and not queue.is_needed(message):
                queue.on_skip()
            else:  # which refuses a stale one, and says so
                queue.on_message(message)


def _waiting(subscription: Any) -> Iterator[Any]:
    for _ in range(_LONGEST_QUEUE):
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, False)
        if taken is None:
            return
        yield taken[0]
