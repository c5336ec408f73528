"""The nodes as child processes, for where there is no `ros2 launch`."""

import json
import logging
import os
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.process import launcher_environment
from jmls_mpc_ros.ros.launch.claims import (
    SOURCES,
    claim,
    claim_namespace,
    current_domain,
    full_name,
    is_claimed,
)
from jmls_mpc_ros.ros.launch.graph import NodeSpec
from jmls_mpc_ros.ros.launch.loopback import listener_advice, loopback_environment

_STOP_TIMEOUT = 15.0  # s before a node is killed; the recorder takes seconds to close its bag
_SAFE_DOMAINS = range(101)  # higher ones fall among Linux's ephemeral ports


def start_node(
    spec: NodeSpec, namespace: str = "", environment: Mapping[str, str] | None = None
) -> "subprocess.Popen[bytes]":
    """Start a node on loopback. Its standard output is a pipe if it shows progress."""
    command = [sys.executable, "-m", "jmls_mpc_ros.ros.main", spec.executable, "--ros-args"]
    for name, value in spec.parameters.items():
        # rcl reads the value as YAML, where a float with an exponent needs a point too.
        text = (
            f"{value:.17e}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
        )
        command += ["-p", f"{name}:={text}"]
    for source, target in {**spec.remappings, "__ns": "/" + namespace.strip("/")}.items():
        command += ["-r", f"{source}:={target}"]
    return subprocess.Popen(
        command,
        env={
            **os.environ,
            **loopback_environment(),
            **launcher_environment(),
            **(environment or {}),
        },
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE if spec.parameters.get("progress") else None,
        start_new_session=True,  # Ctrl-C goes to the parent, which stops the nodes in order
    )


def stop_nodes(*processes: "subprocess.Popen[bytes]") -> None:
    for process in processes:
        process.terminate()
    for process in processes:
        try:
            process.wait(_STOP_TIMEOUT)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


@contextmanager
def simulation_domain(namespace: str) -> Iterator[int]:
    """ROS_DOMAIN_ID, or else a free domain. Raises InputError if the namespace is in use there."""
    for advice in listener_advice():
        logging.getLogger("jmls_mpc_ros").warning(advice)
    given = os.environ.get("ROS_DOMAIN_ID")
    chosen = nullcontext(current_domain()) if given else free_domain(namespace=namespace)
    with chosen as domain, claim_namespace(domain, namespace):
        yield domain


@contextmanager
def free_domain(first: int = 0, namespace: str = "") -> Iterator[int]:
    """A ROS domain that no other run has chosen so, and where this namespace is vacant."""
    for domain in _SAFE_DOMAINS[first:]:
        if any(is_claimed(domain, full_name(namespace, topic)) for topic in ("", *SOURCES)):
            continue
        try:
            held = claim(domain, "domain", "another run")
        except InputError:
            continue
        with held:
            yield domain
        return
    raise InputError(f"every ROS domain from {first} to {_SAFE_DOMAINS[-1]} is in use")
