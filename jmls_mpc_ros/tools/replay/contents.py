"""What a log holds, whatever its format."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

_MOST_WARNINGS, _MOST_TOPICS = 5, 30  # in an error message


@dataclass
class Topic:
    type: str
    definition: str = ""  # in the .msg language, where the log has it
    count: int = 0  # of the messages that could be read


class RawMessage(NamedTuple):
    topic: str
    time: int  # ns, when the recorder received it
    data: bytes


@dataclass
class Contents:
    """Filled in while a log is read."""

    topics: dict[str, Topic] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # the warnings that may hide a failure

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def doubt(self, text: str) -> None:
        """Warn of something after which finding no failure proves nothing, if there is a text."""
        if text and text not in self.doubts:
            self.doubts.append(text)
            self.warn(text)

    def told(self) -> list[str]:
        """The first warnings, as lines of an error message."""
        lines = [f"warning: {text}" for text in self.warnings]
        return _shortened(lines, _MOST_WARNINGS, "warnings")

    def cause(self, *signs: str) -> str:
        """For the first line of an error: the first warning with one of the `signs` in it."""
        found = (text for text in self.warnings if any(sign in text for sign in signs))
        return next((f": {text}" for text in found), "")

    def describe(self, only: Collection[str] | None = None) -> list[str]:
        """Lines of an error message: the warnings, which may be its cause, and then the topics."""
        total = sum(topic.count for topic in self.topics.values())
        listed = [
            f"  {name}: {topic.count}" + (f" ({topic.type})" if topic.type else "")
            for name, topic in sorted(self.topics.items(), key=lambda item: -item[1].count)
            if only is None or name in only
        ]
        heading = f"It holds {total} messages on {len(self.topics)} topics"
        heading += ", among them:" if only and listed else ":" if listed else "."
        lines = [heading, *_shortened(listed, _MOST_TOPICS, "topics")]
        return [*self.told(), *lines]


def _shortened(lines: list[str], most: int, what: str) -> list[str]:
    return (
        lines if len(lines) <= most else [*lines[:most], f"  and {len(lines) - most} more {what}"]
    )
