"""The messages of one rosbag2 sqlite3 file, in the order of writing. The file is never changed."""

import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from jmls_mpc_ros.tools.replay.bag.sqlite_pages import page_size, salvaged_rows
from jmls_mpc_ros.tools.replay.contents import Contents, RawMessage, Topic

MAGIC = b"SQLite format 3\0"

_JOURNALS = ("-wal", "-journal")


def readable_copy(path: Path, name: str, scratch: Path, contents: Contents) -> Path:
    """The file itself if it was closed in order; else a copy in `scratch` that sqlite can mend."""
    with path.open("rb") as file:
        header = file.read(32)
    page = page_size(header)
    size = path.stat().st_size
    pages = int.from_bytes(header[28:32], "big")
    journals = [suffix for suffix in _JOURNALS if _has_data(Path(f"{path}{suffix}"))]
    if not journals and size % page == 0 and size >= pages * page:
        return path
    contents.doubt(f"{name} is cut off, or was not closed; read all that is left of it")
    copy = scratch / f"mended_{path.name}"
    shutil.copyfile(path, copy)
    os.truncate(copy, size - size % page)  # sqlite would fill half a page up with zeros
    for suffix in journals:
        shutil.copyfile(f"{path}{suffix}", f"{copy}{suffix}")
    if journals:
        with suppress(sqlite3.Error), closing(sqlite3.connect(copy)) as database:
            database.execute("PRAGMA journal_mode = DELETE")  # folds the journal into the file
    return copy


def read_sqlite(path: Path, name: str, contents: Contents) -> Iterator[RawMessage]:
    """`name` is what warnings call the file."""
    damaged = f"{name} has damaged or missing parts; the messages in them are lost"
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as database:
        database.text_factory = lambda raw: raw.decode(errors="replace")
        try:
            # Without this, sqlite refuses a file that is shorter than its header says.
            database.execute("PRAGMA writable_schema = ON")
            names = _read_topics(database, contents)
        except (sqlite3.Error, UnicodeDecodeError) as error:
            contents.doubt(f"{name} has no readable list of topics: {error}")
            return
        for row in _rows(database, path):
            if row and row[1] in names and isinstance(row[2], int) and isinstance(row[3], bytes):
                yield RawMessage(names[row[1]], row[2], row[3])
            else:
                contents.doubt(damaged)


def _has_data(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _read_topics(database: sqlite3.Connection, contents: Contents) -> dict[int, str]:
    definitions = {}
    with suppress(sqlite3.Error):  # Humble has no such table
        definitions = dict(
            database.execute(
                "SELECT topic_type, encoded_message_definition FROM message_definitions "
                "WHERE encoding = 'ros2msg'"
            )
        )
    names = {}
    for key, name, type_name in database.execute("SELECT id, name, type FROM topics"):
        names[key] = str(name)
        topic = Topic(str(type_name), str(definitions.get(type_name, "")))
        contents.topics.setdefault(str(name), topic)
    return names


def _rows(database: sqlite3.Connection, path: Path) -> Iterator[tuple[Any, ...] | None]:
    """Each row, and None where some are lost."""
    last = 0
    try:
        for row in database.execute(
            "SELECT id, topic_id, timestamp, data FROM messages ORDER BY id"
        ):
            last = row[0]
            yield row
        return
    except sqlite3.Error:
        yield None
    yield from salvaged_rows(path, after=last)
