"""Runs the Micro XRCE-DDS Agent, PX4's link to ROS, for as long as the flight needs it.

Ctrl-C reaches all of a launch's processes at once, but the bridge must still hand back to PX4, or
land. So the agent runs in a session of its own, and is stopped only after the bridge has ended.
"""

import os
import shlex
import shutil
import subprocess
import sys
import time

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.process import EXIT_FAILED, stop_requests, take_priority
from jmls_mpc_ros.ros.launch.claims import current_domain, full_name, is_claimed
from jmls_mpc_ros.ros.launch.loopback import PROFILE_VARIABLES
from jmls_mpc_ros.ros.launch.processes import stop_nodes

_PROGRAMS = ("MicroXRCEAgent", "micro-xrce-dds-agent")  # as built from source, and as a snap
_PRIORITY = 25  # real-time; above the flight nodes and the watchdog, whose messages it carries
_WATCHDOG_TIME = 1.0  # s that it outlives the bridge; the watchdog hands back within 0.5 s
_POLL_PERIOD = 0.1  # s; adds little to the time that a launch takes to end


def agent_command(arguments: str, namespace: str) -> list[str]:
    """The command that runs the agent with these `arguments`, for a bridge in `namespace`."""
    program = next(filter(None, map(shutil.which, _PROGRAMS)), None)
    if program is None:
        raise InputError(f"agent:={arguments} needs {_PROGRAMS[0]}, which is not on the PATH")
    try:
        return [sys.executable, "-m", __name__, namespace, program, *shlex.split(arguments)]
    except ValueError as error:
        raise InputError(f"agent:={arguments} cannot be read: {error}") from None


def main(namespace: str, *command: str) -> int:
    stop = stop_requests()
    if refusal := take_priority(_PRIORITY):  # which the agent inherits
        print(f"real-time priority is refused to the agent ({refusal})", file=sys.stderr)
    # The agent has a Fast DDS of its own, which may be older or newer than that of ROS.
    if profile := next(filter(None, map(os.environ.get, PROFILE_VARIABLES)), None):
        os.environ.update(dict.fromkeys(PROFILE_VARIABLES, profile))
    # SIGPIPE stays ignored, so the agent survives a launcher that no longer reads its output.
    agent = subprocess.Popen(
        command, stdin=subprocess.DEVNULL, start_new_session=True, restore_signals=False
    )
    vehicle = full_name(namespace, topics.MEASUREMENT)
    while not stop or is_claimed(current_domain(), vehicle):
        if agent.poll() is not None:
            print(f"the agent has ended, with status {agent.returncode}", file=sys.stderr)
            return EXIT_FAILED
        time.sleep(_POLL_PERIOD)
    time.sleep(_WATCHDOG_TIME)
    stop_nodes(agent)
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
