"""Fly the multirotor's campaigns on a held-out seed, and print each rate beside the recorded one.

It exits with 1 if a rate is worse beyond its sampling error.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

from jmls_mpc_ros.cli.shared import print_table
from jmls_mpc_ros.tools.campaign.journal import Journal
from scripts.rates.counts import SEED, TRIALS, Count, count_faults

_RECORD = Path(__file__).with_name("recorded.json")


def _fly(suite: str, folder: Path) -> dict[str, Count]:
    command = [sys.executable, "-m", "jmls_mpc_ros.cli.main", "campaign", suite]
    command += ["--set", f"seed={SEED}", "--set", f"trials={TRIALS[suite]}"]
    command += ["--out", str(folder), "--overwrite"]
    # A campaign also exits with 1 when a trial was unsafe, but then it has named its report.
    if "Report:" not in subprocess.run(command, stdout=subprocess.PIPE, text=True).stdout:
        sys.exit(f"the campaign {suite} did not finish")
    return count_faults(suite, list(Journal(folder).rows.values()))


def main() -> int:
    parser = argparse.ArgumentParser("python -m scripts.rates", description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"default: {' '.join(TRIALS)}")
    parser.add_argument("--out", type=Path, default=Path("out/rates"), help="for the campaigns")
    parser.add_argument("--record", action="store_true", help="keep these rates as the record")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(TRIALS):
        parser.error(f"no rates are kept of {', '.join(sorted(unknown))}")

    record, rows = json.loads(_RECORD.read_text()), []
    for suite in arguments.suites or TRIALS:
        counts = _fly(suite, arguments.out / suite)
        for fault, now in counts.items():
            before = Count(*record.get(suite, {}).get(fault, (0, 0)))
            rows.append([suite, fault, before, now, "WORSE" if now.is_worse_than(before) else ""])
        record[suite] = counts
    print_table(["Campaign", "Trials that", "Recorded", "Now", ""], rows)
    if arguments.record:
        lines = [f"  {json.dumps(suite)}: {json.dumps(each)}" for suite, each in record.items()]
        _RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    return int(any(row[-1] for row in rows))


if __name__ == "__main__":
    sys.exit(main())
