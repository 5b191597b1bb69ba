"""An earlier release, taken from git, for a benchmark to race against."""

import io
import subprocess
import tarfile
from pathlib import Path


def unpack_release(commit: str, folder: Path) -> dict[str, str]:
    """Returns the environment variables with which a new process imports that release."""
    content = subprocess.check_output(["git", "archive", commit])
    with tarfile.open(fileobj=io.BytesIO(content)) as files:
        files.extractall(folder, filter="data")
    return {"PYTHONPATH": str(folder), "PYTHONSAFEPATH": "1"}
