"""General optimization methods that know nothing of their uses.

They are a public library, described in docs/library.md: the names in each package's `__all__` keep working in later
releases. No method is imported here, so each loads only what it needs.
"""

from ..core.errors import InputError, SolverError

__all__ = ["InputError", "SolverError"]
