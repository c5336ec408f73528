"""A reference solver's answers, kept for one run of the tests and the runs that it starts."""

import hashlib
import os
import pickle
from functools import wraps
from pathlib import Path

FOLDER_VARIABLE = "JMLS_TEST_ANSWERS"


def remembered(function):
    """For one that depends on its arguments alone, and shares no code with what is tested."""

    @wraps(function)
    def answer(*arguments):
        key = hashlib.sha256(pickle.dumps((function.__name__, arguments))).hexdigest()
        file = Path(os.environ[FOLDER_VARIABLE]) / key
        if not file.exists():
            draft = file.with_suffix(f".{os.getpid()}")  # so that no other process reads half
            draft.write_bytes(pickle.dumps(function(*arguments)))
            draft.replace(file)
        return pickle.loads(file.read_bytes())

    return answer
