"""The folder that a command writes its results to.

Only results of our own are ever replaced, never an input, and only once the new ones are whole.
"""

import fcntl
import json
import logging
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.tools.results.ownership import BAG, REPORT, SUMMARY, own_results, unproven
from jmls_mpc_ros.tools.results.writing import digest, write_file

RECORDING = (BAG, SUMMARY, REPORT)  # what a recorded simulation writes


def default_folder(name: str) -> Path:
    return Path("out") / f"{name}_{time.strftime('%Y%m%d_%H%M%S')}"


def prepare_folder(folder: Path, names: Collection[str] = RECORDING) -> Path:
    """Make a folder for a recorder, which replaces nothing. Raises InputError."""
    with _explained(folder):
        ResultsFolder(folder, names).check()
        folder.mkdir(parents=True, exist_ok=True)
    return folder


class ResultsFolder:
    """Replaces a folder's earlier results by new ones, or refuses before it touches anything.

    `names` are what the command writes, and `inputs` the files and folders that it reads.
    """

    def __init__(
        self,
        path: Path,
        names: Collection[str],
        inputs: Iterable[Path] = (),
        overwrite: bool = False,
    ) -> None:
        self.path, self._names, self._overwrite = path, names, overwrite
        self._inputs = list(inputs)

    def check(self) -> list[Path]:
        """The earlier results that would be replaced. Raises InputError, and touches nothing."""
        with _explained(self.path):
            earlier = own_results(self.path)
            self._spare_inputs([*earlier, *(self.path / name for name in (*self._names, BAG))])
            spare_users_files(self.path, self._names, earlier)
            if earlier and not self._overwrite:
                names = ", ".join(path.name for path in earlier)
                raise InputError(
                    f"{self.path} already holds results ({names}); "
                    "choose another folder, or give jmls-mpc --overwrite"
                )
            if self.path / BAG in earlier:
                if BAG not in self._names:
                    raise InputError(
                        f"{self.path / BAG} is a recording, which only another one replaces; "
                        "choose another folder"
                    )
                with locked(self.path / BAG):  # a recorder may still be writing it
                    pass
        return earlier

    @contextmanager
    def writing(self, is_worth_keeping: Callable[[], bool] = lambda: False) -> Iterator[Path]:
        """Yields the folder to write in. If the block raises, all is as it was before.

        Where there are earlier results, that is a new folder beside them, whose files take their
        place at the end. Unfinished work that `is_worth_keeping` stays where it was written.
        """
        self.check()
        with ExitStack() as stack:
            with _explained(self.path):
                if not self.path.exists():
                    self.path.mkdir(parents=True)
                    stack.callback(_remove_if_empty, self.path)
                stack.enter_context(locked(self.path))
                target = self.path
                if self.check():
                    target = Path(tempfile.mkdtemp(prefix="unfinished_", dir=self.path))
                    stack.callback(_remove_if_empty, target)
            try:
                yield target
            except BaseException:
                if not is_worth_keeping():
                    for name in self._names:
                        _remove(target / name)
                raise
            if target != self.path:
                self._replace_with(target)

    def _replace_with(self, finished: Path) -> None:
        try:
            earlier = self.check()  # the user has had the whole run to put a file here
        except InputError as error:
            raise InputError(f"{error}. The new results are in {finished}") from None
        if doubtful := unproven(self.path, earlier):
            kept = Path(tempfile.mkdtemp(prefix="earlier_", dir=self.path))
            for path in doubtful:
                path.rename(kept / path.name)
                logging.getLogger("jmls_mpc_ros").warning(
                    "%s may have been edited, so it is kept in %s", path.name, kept
                )
        for path in earlier:
            _remove(path)
        for path in finished.iterdir():
            path.rename(self.path / path.name)

    def _spare_inputs(self, threatened: Collection[Path]) -> None:
        places = {Path(os.path.realpath(self.path)) / path.name for path in threatened}
        for given in self._inputs:
            # A bag may be a folder of links to the files of another.
            for source in (given, *(given.iterdir() if given.is_dir() else ())):
                real = Path(os.path.realpath(source))
                if any(real.is_relative_to(place) for place in places):
                    raise InputError(
                        f"results in {self.path} would replace {given}, which is an input; "
                        "choose another folder"
                    )


def spare_users_files(folder: Path, names: Iterable[str], ours: Collection[Path] = ()) -> None:
    """Raises InputError if a name that is to be written is taken by anything but `ours`."""
    for path in (folder / name for name in names):
        if os.path.lexists(path) and path not in ours:
            raise InputError(
                f"{path} is in the way: jmls-mpc did not write it, or it was changed or added to "
                "since. It is never overwritten, so move it, or choose another folder"
            )


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep our other processes out of a folder. The lock ends with the process, even in a crash."""
    handle = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is writing to {folder}") from None
        except OSError:
            pass  # NFS cannot lock a folder, which is no reason to refuse it
        yield
    finally:
        os.close(handle)


def write_summary(folder: Path, summary: dict[str, Any], files: Mapping[str, str | Path]) -> None:
    """Write `files`, and a summary with their digests, by which they are later known as ours."""
    for name, content in files.items():
        write_file(folder / name, content)
    listed = {**summary, "files": {name: digest(folder / name) for name in files}}
    write_file(folder / SUMMARY, json.dumps(listed, indent=2, allow_nan=False) + "\n")


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{folder} cannot be used for results: {error.strerror}") from error


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
