"""The job that tells what the solver process runs on."""

import importlib
import sys

from . import libraries
from .cache_folder import cache_folders
from .messages import LibrariesRequest, Report, Result
from .progress import Progress


def describe_libraries(request: LibrariesRequest, progress: Progress) -> Result:
    """A note for each library that loads, and a warning for each that does not."""
    report = Report(notes=[f"Python {sys.version.split()[0]}, {sys.executable}"])
    for name in libraries.NAMES:
        try:
            module = importlib.import_module(name)
            report.notes.append(f"{name} {module.__version__}, {module.__path__[0]}")
        except libraries.LOAD_ERRORS as error:
            report.warnings.append(f"{name} did not load ({error}): {libraries.remedy()}.")
    report.notes.append(f"Compiled solvers in {' and '.join(map(str, cache_folders())) or 'no folder'}")
    return Result(report)
