"""What setup.cfg cannot say: the C modules, the files that ROS 2 looks for, and the nodes."""

import os
import sysconfig
from glob import glob
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

NAME = "jmls_mpc_ros"
WRAPPERS = sorted(glob("resource/libexec/*"))
NODES = [Path(wrapper).name for wrapper in WRAPPERS]

CORE = f"{NAME}/core"
# Many Pythons compile at -O2, which is slower here. A level that the user gives stands.
LEVEL = [] if "-O" in os.environ.get("CFLAGS", "") else ["-O3"]


def c_module(name: str, sources: list[str], *flags: str) -> Extension:
    """Optional: with no compiler the installation goes on, and the Python paths are used."""
    return Extension(
        name,
        sorted(sources),
        depends=glob(f"{NAME}/**/*.h", recursive=True),
        define_macros=[("MODULE_NAME", name.rpartition(".")[2])],
        extra_compile_args=["-std=gnu11", *LEVEL, "-fno-math-errno", "-fvisibility=hidden", *flags],
        libraries=["m"],
        optional=True,
    )


def c_modules() -> list[Extension]:
    core = [*glob(f"{CORE}/c/*.c"), *glob(f"{CORE}/solvers/c/*.c")]
    modules = [c_module(f"{NAME}.core._portable", core)]
    if sysconfig.get_platform().endswith("x86_64"):
        modules.append(c_module(f"{NAME}.core._avx2", core, "-mavx2", "-mfma"))
    for folder in map(Path, sorted(glob(f"{NAME}/vehicles/*/c"))):
        sources = [*glob(f"{folder}/*.c"), f"{CORE}/c/boundary.c"]
        modules.append(c_module(".".join([*folder.parent.parts, "_compiled"]), sources))
    return modules


class BuildApart(build_ext):
    """Modules share sources and differ in flags, so each gets its own folder of objects."""

    def build_extensions(self) -> None:
        self.parallel, self.shared_temp, self.built = None, self.build_temp, []
        super().build_extensions()
        self.extensions = self.built  # older setuptools would try to copy those that failed

    def build_extension(self, extension: Extension) -> None:
        self.build_temp = os.path.join(self.shared_temp, extension.name)
        super().build_extension(extension)
        self.built.append(extension)


setup(
    name=NAME,
    python_requires=">=3.10",  # colcon cannot read this from setup.cfg
    packages=[*find_packages(include=[f"{NAME}*"]), f"{NAME}.config", f"{NAME}.config.suites"],
    package_dir={f"{NAME}.config": "config"},
    package_data={"": ["py.typed", "*.yaml", "*.rviz", "*.xml", "*.js", "*.html"]},
    ext_modules=c_modules(),
    cmdclass={"build_ext": BuildApart},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
        (f"share/{NAME}/config", glob("config/*.*")),
        (f"share/{NAME}/config/suites", glob("config/suites/*.yaml")),
        (f"lib/{NAME}", WRAPPERS),
    ],
    entry_points={
        "console_scripts": [
            f"jmls-mpc = {NAME}.cli.main:main",
            *(f"{node} = {NAME}.ros.main:{node}" for node in NODES),
        ]
    },
)
