"""Waiting on a few subscriptions directly, as `rclpy.wait_for_message` does.

An executor goes over every entity of every node before each callback, which takes longer than a
control step.
"""

from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.context import Context
from rclpy.impl.implementation_singleton import rclpy_implementation


class _NotForExecutors(MutuallyExclusiveCallbackGroup):  # type: ignore[misc]
    """Keeps an executor from serving what is in it."""

    def can_execute(self, entity: Any) -> bool:
        return False


class WaitSet:
    """Subscriptions are made in `group`, and served in the order in which they are added."""

    def __init__(self, context: Context) -> None:
        self.group = _NotForExecutors()
        self._context = context
        self._subscriptions: list[Any] = []
        self._wait_set: Any = None

    def add(self, subscription: Any) -> None:
        self._subscriptions.append(subscription)
        count = len(self._subscriptions)
        self._wait_set = rclpy_implementation.WaitSet(count, 0, 0, 0, 0, 0, self._context.handle)

    def serve(self, longest_wait: float) -> None:
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in self._subscriptions:
            wait_set.add_subscription(subscription.handle)
        wait_set.wait(round(longest_wait * 1e9))
        ready = wait_set.get_ready_entities("subscription")
        for subscription in self._subscriptions:
            handle = subscription.handle
            if handle.pointer in ready and (
                taken := handle.take_message(subscription.msg_type, False)
            ):
                subscription.callback(taken[0])
