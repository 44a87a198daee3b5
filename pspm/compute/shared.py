"""What this process has in common with others: its source code and, if one is set, a Redis."""

from __future__ import annotations

import functools
import hashlib
from pathlib import Path
from typing import TYPE_CHECKING

from pspm.compute.config import SettingError, settings

if TYPE_CHECKING:
    from pspm.compute.cluster import Cluster


@functools.cache
def source_digest() -> str:
    """Changes with any line of the package, so that a new version reuses no cached result."""
    package = Path(__file__).parents[1]
    # A wheel has pages/ inside the package and a checkout does not; both are the same version.
    # A name that starts with a dot is an editor's or macOS's own file, and no module.
    modules = package.rglob("[!.]*.py")
    return files_digest(*sorted(path for path in modules if path.parent != package / "pages"))


def files_digest(*paths: Path) -> str:
    """A SHA-256 of the files' contents that does not depend on their line ends."""
    text = b"".join(path.read_bytes() for path in paths)
    return hashlib.sha256(text.replace(b"\r\n", b"\n")).hexdigest()


@functools.cache
def cluster() -> Cluster | None:
    """The Redis and Celery of ``PSPM_REDIS_URL``; None on a single machine."""
    url = settings().redis_url
    if url is None:
        return None
    try:
        from pspm.compute.cluster import Cluster
    except ModuleNotFoundError as error:
        advice = 'in the checkout, run pip install ".[celery]"'
        raise SettingError(f"PSPM_REDIS_URL needs {error.name}; {advice}") from None
    try:
        # Named by the source, so that a worker of another version can never answer for this one.
        return Cluster(url, f"pspm-{source_digest():.12}")
    except ValueError:
        raise SettingError("PSPM_REDIS_URL must be like redis://localhost:6379/0") from None
