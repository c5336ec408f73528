"""The C modules under the sanitizers, on the portable path, and left out."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

CHECKOUT = Path(__file__).parents[1]
C_FILES = sorted((CHECKOUT / "jmls_mpc_ros").rglob("*.[ch]"))
NATIVE_TESTS = [
    "test/core/solvers/test_native.py",
    "test/core/solvers/test_random_problems.py",
    "test/core/test_native_imm.py",
    "test/vehicles/multirotor/estimation/test_prediction.py",
    "test/vehicles/multirotor/simulator/test_rigid_body.py",
]
SANITIZERS = "-fsanitize=address,undefined -fno-sanitize-recover=all"
WARNINGS = "-Wall -Wextra -Wshadow -Wvla -Wstrict-prototypes -Werror"


def copy_of_checkout(folder):
    for name in ("jmls_mpc_ros", "config", "launch", "resource", "test"):
        shutil.copytree(CHECKOUT / name, folder / name, ignore=shutil.ignore_patterns("*.so"))
    for name in ("setup.py", "setup.cfg", "package.xml", "README.md", "LICENSE"):
        shutil.copy(CHECKOUT / name, folder)
    return folder


def start(folder, *arguments, **environment):
    """Python, on the package in that folder."""
    return subprocess.Popen(
        [sys.executable, *arguments],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(folder), **environment},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def output_of(process):
    output = process.communicate(timeout=600)[0]
    assert process.returncode == 0, output
    return output


def start_native_tests(folder, **environment):
    # A sanitizer's report would be lost in pytest's capture.
    options = ["-q", "-s", "-p", "no:cacheprovider", "-k", "test_native"]
    return start(folder, "-m", "pytest", *options, *NATIVE_TESTS, **environment)


def path_in_use(folder, **environment):
    program = "from jmls_mpc_ros.core import compiled; print(compiled.CORE.__file__)"
    return Path(output_of(start(folder, "-c", program, **environment)).strip())


def test_the_c_passes_its_tests_when_portable_and_when_sanitized_with_no_warning(tmp_path):
    """One test, so that the builds can share the processors."""
    asked = subprocess.run(["gcc", "-print-file-name=libasan.so"], capture_output=True, text=True)
    assert Path(asked.stdout.strip()).is_absolute(), "gcc's address sanitizer is not installed"
    optimised, folder = (copy_of_checkout(tmp_path / name) for name in ("optimised", "sanitized"))
    build = ("setup.py", "build_ext", "--inplace")
    # Python's own -fwrapv would hide a signed overflow.
    sanitizing = {"CFLAGS": f"{SANITIZERS} -O1 -fno-wrapv -g1", "LDFLAGS": SANITIZERS}
    with start(folder, *build, CC="gcc", **sanitizing) as slow_build:
        log = output_of(start(optimised, *build, CC="gcc", CFLAGS=f"{WARNINGS} -g0"))
        assert not re.search("warning:|error:|failed", log), log
        assert path_in_use(optimised, JMLS_MPC_NATIVE="portable").name.startswith("_portable")
        output_of(start_native_tests(optimised, JMLS_MPC_NATIVE="portable"))
        output_of(slow_build)

    # Python itself never frees some of its memory.
    preload = {"LD_PRELOAD": asked.stdout.strip(), "ASAN_OPTIONS": "detect_leaks=0"}
    assert path_in_use(folder, **preload).is_relative_to(folder)
    with (
        start_native_tests(folder, **preload) as best,
        start_native_tests(folder, JMLS_MPC_NATIVE="portable", **preload) as portable,
    ):
        output_of(best)
        output_of(portable)


def test_with_no_compiler_it_installs_and_flies_on_daqp_and_says_so(tmp_path):
    folder = copy_of_checkout(tmp_path)
    output_of(start(folder, "setup.py", "build_ext", "--inplace", CC="no-such-compiler"))
    assert not list(folder.rglob("*.so"))
    jmls_mpc = ("-m", "jmls_mpc_ros.cli.main")
    report = output_of(start(folder, *jmls_mpc, "check", "cart"))
    assert re.search("WARNING +solver +is daqp, as .* install a C compiler", report)
    assert re.search("WARNING +filter +is the IMM in Python", report)
    short = ("--set", "simulation.duration=2", "--set", "simulation.switches.0.time=1")
    flight = ("campaign", "flight", "--trial", "0", "--out", "flown", *short)
    assert re.search(
        r"(?s)the solver is daqp.*\nSAFE.*detected +rotor",
        output_of(start(folder, *jmls_mpc, *flight)),
    )


def test_the_c_takes_memory_only_while_an_object_is_made():
    for path in C_FILES:
        text = path.read_text()
        if path.stem != "memory":
            assert not re.search(r"(malloc|calloc|realloc|alloca|PyMem_\w+)\(", text, re.I), path
            for name, body in re.findall(
                r"^\w[\w *]*?(\w+)\([^;{]*\)\n\{\n(.*?)\n\}\n", text, re.S | re.M
            ):
                if re.search(r"\b(take\w*|\w+_create)\(", body):
                    assert re.fullmatch(r"take_\w+|\w+_(create|new)", name), (path, name)
