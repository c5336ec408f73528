"""setup.cfg is the one list of requirements."""

import re
import subprocess
import sys
from pathlib import Path

from setuptools.config.setupcfg import read_configuration

ROOT = Path(__file__).parents[1]


def test_the_manuals_workspace_gets_each_requirement_with_its_least_version(tmp_path):
    manual = (ROOT / "docs" / "installation.md").read_text()
    program, listing = re.search(r'^python -c "([^"]+)" > (\S+)$', manual, re.MULTILINE).groups()
    assert f"pip install -r {listing} " in manual
    (tmp_path / "src").mkdir()
    (tmp_path / "src" / "jmls_mpc_ros").symlink_to(ROOT)
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    options = read_configuration(ROOT / "setup.cfg")["options"]
    assert printed.split() == [*options["install_requires"], *options["extras_require"]["tools"]]
    assert all(">=" in requirement for requirement in printed.split())
