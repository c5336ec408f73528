"""Reading bags: every message, or a warning."""

import os
import shutil
import sqlite3
import struct
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.tools.recording import Recording
from jmls_mpc_ros.tools.replay.bag.mcap_file import MAGIC, read_mcap
from jmls_mpc_ros.tools.replay.bag.reader import Bag
from jmls_mpc_ros.tools.replay.contents import Contents
from support.made_logs import EPOCH, STORAGES, fill_sqlite, record, vector, write_bag, write_mcap

RECORDS = [
    record(f"/topic_{index % 3}", EPOCH + index, vector(EPOCH + index, [index / 7] * 12))
    for index in range(600)
]
WRITTEN = [(topic, time, data) for topic, _, time, data in RECORDS]


def read(path):
    bag = Bag(path)
    return list(bag.messages(bag.contents.topics)), bag.contents


@pytest.fixture(scope="module")
def whole_bags(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bags")
    return {
        (storage, compression): write_bag(
            folder / f"{storage}_{compression}", RECORDS, storage, 1, compression
        )
        for storage, compression in STORAGES
    }


@pytest.mark.parametrize(("storage", "compression"), STORAGES)
def test_a_split_bag_is_read_whole_and_in_order(tmp_path, storage, compression):
    messages, contents = read(write_bag(tmp_path / "bag", RECORDS, storage, 12, compression))
    assert messages == WRITTEN
    assert [topic.count for topic in contents.topics.values()] == [200] * 3
    assert contents.warnings == []


@pytest.mark.parametrize("kind", STORAGES)
def test_a_file_is_read_without_its_folder(whole_bags, kind):
    messages, contents = read(next(whole_bags[kind].glob("flight_*")))
    assert (messages, contents.warnings) == (WRITTEN, [])


@settings(max_examples=80)
@given(kind=st.sampled_from(STORAGES), share=st.integers(0, 9990), metadata=st.booleans())
def test_a_cut_bag_gives_true_messages_and_a_warning(
    whole_bags, tmp_path_factory, kind, share, metadata
):
    folder = shutil.copytree(whole_bags[kind], tmp_path_factory.mktemp("cut") / "bag")
    file = next(folder.glob("flight_*"))
    os.truncate(file, file.stat().st_size * share // 10_000)
    if not metadata:
        (folder / "metadata.yaml").unlink()
    messages, contents = read(folder)
    assert messages == WRITTEN[: len(messages)]
    assert len(messages) == len(WRITTEN) or any(file.name in text for text in contents.warnings)


@pytest.mark.parametrize("storage", ["mcap", "db3"])
def test_a_cut_file_gives_every_message_before_the_cut(whole_bags, tmp_path, storage):
    data = next(whole_bags[storage, ""].glob("flight_*")).read_bytes()[: 10 * 4096]
    (tmp_path / "cut").write_bytes(data)
    messages, contents = read(tmp_path / "cut")
    assert messages == [message for message in WRITTEN if message[2] in data]
    assert len(messages) > 150
    assert "cut off" in contents.warnings[0]


@pytest.mark.parametrize("size", [3000, 9000])
def test_rows_are_salvaged_when_the_pages_that_lead_to_them_are_cut_off(tmp_path, size):
    """Over 500 pages of rows, sqlite moves their index towards the end of the file."""
    records = [("/big", "a/msg/B", index, b"%06d" % index * (size // 6)) for index in range(1200)]
    data = next(write_bag(tmp_path / "bag", records, "db3").glob("*.db3")).read_bytes()
    (tmp_path / "cut").write_bytes(data[: len(data) // 10])
    messages, _ = read(tmp_path / "cut")
    assert messages == [(topic, time, body) for topic, _, time, body in records[: len(messages)]]
    assert len(messages) >= 115


def test_our_own_recording_survives_a_power_loss(tmp_path):
    recording = Recording(tmp_path / "bag")
    for entry in RECORDS:
        recording.write(*entry)
    recording.close()
    (tmp_path / "bag" / "metadata.yaml").unlink()
    os.truncate(next((tmp_path / "bag").iterdir()), 50_000)
    messages, contents = read(tmp_path / "bag")
    assert messages == WRITTEN[: len(messages)]
    assert len(messages) > 250
    assert len(contents.warnings) == 2


def test_messages_still_in_a_write_ahead_log_are_read_and_left_there(tmp_path):
    (tmp_path / "live").mkdir()
    with closing(sqlite3.connect(tmp_path / "live" / "flight_0.db3")) as database:
        database.execute("PRAGMA journal_mode = WAL")
        fill_sqlite(database, RECORDS)
        folder = shutil.copytree(tmp_path / "live", tmp_path / "after")
    before = {file: file.read_bytes() for file in folder.iterdir()}
    assert read(folder)[0] == WRITTEN
    assert {file: file.read_bytes() for file in folder.iterdir()} == before


def test_a_damaged_chunk_costs_only_its_own_messages(whole_bags, tmp_path):
    data = bytearray(next(whole_bags["mcap", ""].glob("flight_*")).read_bytes())
    data[data.index(WRITTEN[300][2]) + 40] ^= 0xFF
    (tmp_path / "damaged.mcap").write_bytes(data)
    messages, contents = read(tmp_path / "damaged.mcap")
    assert set(WRITTEN[:240] + WRITTEN[360:]) < set(messages) < set(WRITTEN)
    assert f"recorded 600 messages; {len(messages)} are readable" in contents.warnings[-1]


@pytest.mark.parametrize("kind", ["", "ZSTD", "LZ4"])
def test_damage_anywhere_in_an_mcap_file_loses_nothing_in_silence(whole_bags, tmp_path, kind):
    whole = next(whole_bags["mcap", kind].glob("flight_*")).read_bytes()
    for place in range(len(MAGIC), len(whole), len(whole) // 25):
        (tmp_path / "damaged.mcap").write_bytes(whole[:place] + b"\xf3" * 5 + whole[place + 5 :])
        messages, contents = read(tmp_path / "damaged.mcap")
        assert set(messages) <= set(WRITTEN)
        assert messages == WRITTEN or contents.warnings


def test_a_missing_file_is_named_with_the_shortfall(tmp_path):
    folder = write_bag(tmp_path / "bag", RECORDS, files=2)
    (folder / "flight_0.mcap").unlink()
    messages, contents = read(folder)
    assert messages == WRITTEN[300:]
    assert "flight_0.mcap is listed in metadata.yaml, and is missing" in contents.warnings
    assert "/topic_0 recorded 200 messages; 100 are readable" in contents.warnings


def test_what_is_not_a_bag_is_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("hello")
    with pytest.raises(InputError, match="is not a bag"):
        Bag(tmp_path)
    with pytest.raises(InputError, match="is not an MCAP, sqlite3 or ULog file"):
        Bag(tmp_path / "notes.txt")


def test_a_chunk_with_fields_after_its_records_is_read(tmp_path):
    records = [record("/control", EPOCH + index, vector(EPOCH, [index])) for index in range(5)]
    data, place = write_mcap(tmp_path / "plain.mcap", records).read_bytes(), len(MAGIC)
    while (head := struct.unpack_from("<BQ", data, place))[0] != 6:
        place += 9 + head[1]
    end = place + 9 + head[1]
    longer = struct.pack("<BQ", 6, head[1] + 3) + data[place + 9 : end] + b"new"
    (tmp_path / "later.mcap").write_bytes(data[:place] + longer + data[end:])
    assert len(list(Bag(tmp_path / "later.mcap").messages(["/control"]))) == 5


def test_a_file_that_grows_while_it_is_read_gives_true_messages(tmp_path):
    records = [record("/control", stamp, vector(stamp, [1.0])) for stamp in range(400)]
    write_mcap(path := tmp_path / "bag.mcap", records)
    whole, contents = path.read_bytes(), Contents()
    path.write_bytes(whole[: len(whole) // 2])
    messages = read_mcap(path, "it", contents)
    next(messages)
    path.write_bytes(whole)
    assert list(messages) == [(topic, time, data) for topic, _, time, data in records[1:]]
    assert contents.warnings == []
