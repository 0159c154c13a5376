"""Running an outside program so that it never outlives us."""

import os
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path


def run_program(
    arguments: Sequence[str],
    streams: tuple[Path | None, Path, Path],
    folder: Path | None,
    timeout: float | None,
) -> str | None:
    """Run with (stdin, stdout, stderr) as files and no shell. Returns what went wrong, or None."""
    stdin, stdout, stderr = streams
    with (
        (stdin or Path(os.devnull)).open("rb") as source,
        stdout.open("wb") as output,
        stderr.open("wb") as log,
    ):
        try:
            # A session of its own lets one signal reach whatever the program starts in turn.
            process = subprocess.Popen(
                arguments, stdin=source, stdout=output, stderr=log, cwd=folder, start_new_session=True
            )
        except OSError as error:
            return f"could not be started ({error.strerror})"
        try:
            code = process.wait(timeout)
        except subprocess.TimeoutExpired:
            return f"was stopped at the time limit of {timeout:g} s"
        finally:
            _kill(process)
    if code < 0:
        return f"was killed by signal {-code}"
    return f"exited with code {code}" if code else None


def last_lines(path: Path, count: int = 10) -> str:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 4000))
        return "\n".join(file.read().decode(errors="replace").splitlines()[-count:])


def _kill(process: subprocess.Popen[bytes]) -> None:
    with suppress(ProcessLookupError, PermissionError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        else:
            process.kill()
    process.wait()
