"""What setup.cfg cannot say: the files that ROS 2 looks for, and the nodes' entry points."""

from glob import glob
from pathlib import Path

from setuptools import find_packages, setup

NAME = "jmls_mpc_ros"
WRAPPERS = sorted(glob("resource/libexec/*"))
NODES = [Path(wrapper).name for wrapper in WRAPPERS]

setup(
    name=NAME,
    python_requires=">=3.10",  # colcon cannot read this from setup.cfg
    packages=[*find_packages(include=[f"{NAME}*"]), f"{NAME}.config", f"{NAME}.config.suites"],
    package_dir={f"{NAME}.config": "config"},
    package_data={"": ["py.typed", "*.yaml", "*.rviz"]},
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
