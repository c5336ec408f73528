import queue

from jmls_mpc_ros.ros.px4.repeater import Repeater


def test_with_no_rate_a_message_goes_once():
    sent = []
    Repeater(sent.append, None).send("first")
    assert sent == ["first"]


def test_the_newest_message_repeats_until_stopped():
    sent = queue.Queue()
    repeater = Repeater(sent.put, 200)
    repeater.send("first")
    assert [sent.get(timeout=60) for _ in range(3)] == ["first"] * 3
    repeater.stop()
    left = sent.qsize()
    repeater.send("second")
    received = [sent.get(timeout=60) for _ in range(left + 3)]
    repeater.stop()
    assert received[left:] == ["second"] * 3
