"""The copy of its inputs that a campaign keeps, runs from, and resumes from.

With it, the folder runs on any computer, and its rows can be told from those of other inputs.
"""

import json
import logging
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from jmls_mpc_ros.errors import InputError, ScenarioError
from jmls_mpc_ros.scenario.overrides import value_at
from jmls_mpc_ros.scenario.reading import bundled_folder, dump_yaml, read_document
from jmls_mpc_ros.tools.campaign.suite import Suite, load_suite
from jmls_mpc_ros.tools.campaign.varied_maps import with_maps
from jmls_mpc_ros.tools.results.ownership import JOURNAL, SCENARIO, SUITE
from jmls_mpc_ros.tools.results.portable import portable
from jmls_mpc_ros.tools.results.writing import digest, write_file

JOURNAL_FORMAT = 1  # the version of trials.jsonl


class SuiteCopy:
    """Writes a campaign's inputs into its folder, and checks them when it resumes.

    `files` has the text or the source of each file of the copy, by its name.
    """

    def __init__(self, given: Suite) -> None:
        self._given = given
        self._scenario, self._maps = portable(given.scenario)
        document = with_maps(given.document, lambda name: self._copy_of(given.map_path(name)))
        self.files: dict[str, str | Path] = {
            SUITE: dump_yaml({**document, "scenario": SCENARIO, "set": self._fixed(document)}),
            SCENARIO: dump_yaml(self._scenario),
            **self._maps,
        }

    def begin(self, folder: Path) -> Suite:
        """Write the copy, and a journal with no trial yet. Gives the suite to run."""
        for name, content in self.files.items():
            write_file(folder / name, content)
        header = {
            "format": JOURNAL_FORMAT,
            "suite": self._identity(self._scenario),
            "defaults": "derived",
            "files": {name: digest(folder / name) for name in self.files},
        }
        write_file(folder / JOURNAL, json.dumps(header) + "\n")
        return self._load(folder)

    def resume(self, folder: Path, header: dict[str, Any], intact: Collection[Path]) -> Suite:
        """The suite that the journal's rows are of. Raises InputError if that is not the given one.

        `intact` are the files in the folder that are still as we wrote them.
        """
        suite = self._matching(folder, header, intact)
        if "defaults" not in header:
            # Its rows were flown by the plain method, and the rest must be too. A vehicle that
            # refuses the key has no other method.
            with suppress(ScenarioError):
                plain = suite.scenario.changed({"controller.defaults": "paper"})
                plain.name, suite.scenario = suite.scenario.name, plain
        return suite

    def _matching(self, folder: Path, header: dict[str, Any], intact: Collection[Path]) -> Suite:
        given, digests = self._given, header.get("files")
        if header["format"] != JOURNAL_FORMAT:
            raise _refusal(folder, "a release with another format")
        if digests is None:
            self._check_maps_by_time(folder)
            if header["suite"] == self._identity(given.scenario.document):
                return given
        else:
            for name, source in self._maps.items():
                if digests.get(name) != digest(source):
                    raise _refusal(folder, f"another map than {source} is now")
        for name in digests or (SUITE, SCENARIO):
            if folder / name not in intact:
                raise _refusal(folder, f"another {name} than it has now")

        stored = self._load(folder)
        is_the_copy = given.document == stored.document and (
            portable(stored.scenario)[0] == self._scenario
        )
        if is_the_copy or header["suite"] == self._identity(self._scenario):
            return stored
        is_bundled = given.scenario_file.parent == bundled_folder()
        if is_bundled and header["suite"] == self._identity(read_document(folder / SCENARIO)):
            logging.getLogger("jmls_mpc_ros").warning(
                "The bundled %s has changed since this campaign began, which goes on with its %s",
                *(given.scenario.name, folder / SCENARIO),
            )
            return stored
        raise _refusal(folder, f"another suite or other settings, which {folder / SUITE} runs")

    def _fixed(self, document: dict[str, Any]) -> dict[str, Any]:
        """The suite's `set`, with the values that the copy of the scenario has for its keys.

        They change nothing in that copy. But a key that is set is not drawn, so they must stay.
        """
        fixed = {}
        for key in document.get("set") or {}:
            with suppress(LookupError):  # a later key has replaced the section that it was in
                fixed[key] = value_at(self._scenario, key)
        return fixed

    def _check_maps_by_time(self, folder: Path) -> None:
        """For a journal without digests. Its copy of the scenario is as old as its first row."""
        for source in self._maps.values():
            copy = folder / SCENARIO
            if not copy.exists() or source.stat().st_mtime > copy.stat().st_mtime:
                raise _refusal(folder, f"another map than {source} is now")

    def _identity(self, scenario: dict[str, Any]) -> str:
        return digest(json.dumps([self._given.document, scenario], default=str))

    def _load(self, folder: Path) -> Suite:
        stored = load_suite(folder / SUITE)
        stored.name, stored.scenario.name = self._given.name, self._given.scenario.name
        return stored

    def _copy_of(self, source: Path) -> str:
        """A name for the copy of a varied map. It shows in the tables, so it is like the map's."""
        name = "map_" + source.name.removeprefix("map_")
        while self._maps.setdefault(name, source) != source:
            name = f"{Path(name).stem}_{Path(name).suffix}"
        return name


def _refusal(folder: Path, other: str) -> InputError:
    return InputError(
        f"{folder} holds the results of {other}; choose another folder, or pass --overwrite"
    )
