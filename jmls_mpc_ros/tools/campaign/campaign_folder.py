"""A campaign's folder: begun or resumed, and given its tables at the end."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from jmls_mpc_ros.errors import JmlsError
from jmls_mpc_ros.tools.campaign.journal import Journal
from jmls_mpc_ros.tools.campaign.suite import Suite
from jmls_mpc_ros.tools.campaign.suite_copy import SuiteCopy
from jmls_mpc_ros.tools.campaign.tables import write_csv
from jmls_mpc_ros.tools.campaign.trial import Row
from jmls_mpc_ros.tools.report.campaign_report import write_campaign_report
from jmls_mpc_ros.tools.results.folder import ResultsFolder, locked, spare_users_files
from jmls_mpc_ros.tools.results.ownership import JOURNAL, REPORT, TABLE, journal_header, own_results
from jmls_mpc_ros.tools.results.writing import WriteError


@contextmanager
def open_campaign(folder: Path, given: Suite, overwrite: bool) -> Iterator[tuple[Suite, Journal]]:
    """Yields the suite to run, and its journal. Finished trials are kept, whatever is raised."""
    copy = SuiteCopy(given)
    if not overwrite and (header := journal_header(folder / JOURNAL)):
        with locked(folder):
            ours = own_results(folder)
            suite = copy.resume(folder, header, ours)
            spare_users_files(folder, (TABLE, REPORT), ours)
            with _telling_how_to_resume(Journal(folder)) as journal:
                yield suite, journal
        return

    begun: Journal | None = None
    results = ResultsFolder(folder, [*copy.files, JOURNAL, TABLE, REPORT], given.inputs, overwrite)
    with results.writing(is_worth_keeping=lambda: bool(begun and begun.rows)) as target:
        suite = copy.begin(target)
        with _telling_how_to_resume(Journal(target)) as begun:
            yield suite, begun


def write_tables(suite: Suite, journal: Journal) -> list[Row]:
    """Write the CSV and the report of a whole journal. Gives its rows in order."""
    rows = [journal.rows[number] for number in range(len(suite))]
    write_csv(journal.folder / TABLE, rows)
    write_campaign_report(journal.folder / REPORT, suite, rows)
    return rows


@contextmanager
def _telling_how_to_resume(journal: Journal) -> Iterator[Journal]:
    try:
        yield journal
    except WriteError as error:
        if not journal.rows:
            raise
        raise JmlsError(
            f"{error}; {len(journal.rows)} trials are kept, so mend that, and resume with "
            f"--out {journal.folder} and no --overwrite"
        ) from error
