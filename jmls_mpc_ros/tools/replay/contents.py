"""What a log holds, whatever its format."""

from dataclasses import dataclass, field
from typing import NamedTuple

_MOST_WARNINGS = 5  # lines of an error message, which should fit a screen
_MOST_TOPICS = 30  # likewise


@dataclass
class Topic:
    """What a log says of one of its topics."""

    type: str
    definition: str = ""  # in the .msg language, where the log has it
    count: int = 0  # of the messages that could be read


class RawMessage(NamedTuple):
    """A bag's message, still serialised."""

    topic: str
    time: int  # ns, when the recorder received it
    data: bytes


@dataclass
class Contents:
    """The topics of a log, and all that was lost of it. It is filled in while the log is read."""

    topics: dict[str, Topic] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # the warnings that may hide a failure

    def warn(self, text: str) -> None:
        """Once for each text. An empty one is none."""
        if text and text not in self.warnings:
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

    def describe(self) -> list[str]:
        """Lines of an error message: the warnings, which may be its cause, and then the topics."""
        total = sum(topic.count for topic in self.topics.values())
        listed = [
            f"  {name}: {topic.count}" + (f" ({topic.type})" if topic.type else "")
            for name, topic in sorted(self.topics.items(), key=lambda item: -item[1].count)
        ]
        heading = f"Replay read {total} messages on {len(self.topics)} topics"
        heading += ":" if listed else "."
        lines = [heading, *_shortened(listed, _MOST_TOPICS, "topics")]
        return [*self.told(), *lines]


def _shortened(lines: list[str], most: int, what: str) -> list[str]:
    return (
        lines if len(lines) <= most else [*lines[:most], f"  and {len(lines) - most} more {what}"]
    )
