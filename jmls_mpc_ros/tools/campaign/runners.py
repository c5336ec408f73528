"""Running trials on this computer's cores, or on a Dask cluster. Rows come as they finish."""

import tempfile
from collections.abc import Generator, Iterable
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.scenario.overrides import overridden
from jmls_mpc_ros.scenario.stored_cloud import named_cloud
from jmls_mpc_ros.tools.campaign.suite import Trial
from jmls_mpc_ros.tools.campaign.trial import Row, run_trial
from jmls_mpc_ros.tools.results.portable import MAP_KEY
from jmls_mpc_ros.tools.results.writing import digest

_IN_FLIGHT = 2000  # trials handed to the scheduler at a time
_CONNECT_TIMEOUT = 10  # s for a scheduler to answer, before its address is called wrong


def run_locally(
    document: dict[str, Any], trials: Iterable[Trial], workers: int | None
) -> Generator[Row, None, None]:
    # One trial a batch, so that an interruption loses none that had finished.
    parallel = Parallel(n_jobs=workers or -1, batch_size=1, return_as="generator_unordered")
    yield from parallel(delayed(run_trial)(document, trial) for trial in trials)


def run_on_cluster(
    document: dict[str, Any], trials: Iterable[Trial], maps: Iterable[Path], address: str
) -> Generator[Row, None, None]:
    distributed = import_module("distributed")  # an optional extra

    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from error
    with client:
        uploaded = {str(path): _upload(client, path) for path in maps}
        futures = (
            client.submit(_run_on_worker, document, trial, uploaded, pure=False) for trial in trials
        )
        running = distributed.as_completed(list(islice(futures, _IN_FLIGHT)), with_results=True)
        for _, row in running:
            running.update(list(islice(futures, 1)))
            yield row


def _upload(client: Any, path: Path) -> str:
    """Send a map to every worker. Its name there is its digest, as campaigns may share them."""
    with tempfile.TemporaryDirectory() as folder:
        link = Path(folder) / (digest(path) + path.suffix)
        link.symlink_to(path)
        client.upload_file(str(link), load=False)
    return link.name


def _run_on_worker(document: dict[str, Any], trial: Trial, uploaded: dict[str, str]) -> Row:
    if uploaded and (name := named_cloud(overridden(document, trial.overrides))):
        folder = Path(import_module("distributed").get_worker().local_directory)
        trial = trial._replace(overrides={**trial.overrides, MAP_KEY: str(folder / uploaded[name])})
    return run_trial(document, trial)
