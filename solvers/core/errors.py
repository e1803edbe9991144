"""The failures a user can meet. A message says what is wrong, where, and what to do."""


class MeshwrightError(Exception):
    """A failure whose message is meant for the user."""


class InputError(MeshwrightError):
    """The mesh or the settings cannot be worked with."""


class SolverError(MeshwrightError):
    """The input was acceptable, but a solver did not reach a result."""


class ProcessError(MeshwrightError):
    """The solver process could not start, or died."""


ERRORS_BY_NAME = {kind.__name__: kind for kind in (MeshwrightError, InputError, SolverError, ProcessError)}
