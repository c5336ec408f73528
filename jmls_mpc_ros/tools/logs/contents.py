"""What a log holds, whatever its format."""

from dataclasses import dataclass, field
from typing import NamedTuple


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

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def describe(self) -> str:
        """The topics and their counts, and the warnings, for an error message."""
        total = sum(topic.count for topic in self.topics.values())
        lines = [f"It holds {total} messages on {len(self.topics)} topics:"]
        for name, topic in sorted(self.topics.items()):
            lines.append(f"  {name}: {topic.count}" + (f" ({topic.type})" if topic.type else ""))
        return "\n".join(map(printable, [*lines, *(f"warning: {text}" for text in self.warnings)]))


def printable(text: str) -> str:
    """Text from a file, with nothing left in it that a terminal would act on."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
