"""The registry of WHO's files, and downloading them."""

import hashlib
import os
import re
import time
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from tbcore.errors import DownloadError
from tbcore.files import bundled, cache_dir, checksum, replacing_file
from tbcore.progress import Progress, silent

if TYPE_CHECKING:
    import requests

_TIMEOUT = 20  # seconds of silence before a connection counts as lost
_LONGEST_WAIT = 120  # seconds; a server that asks for more is tried again by the user
_PROXY = "Set HTTPS_PROXY to your office's proxy, as in http://user:password@host:port"


class NoNetworkError(DownloadError):
    """No server answered at all."""


@dataclass(frozen=True)
class _Fault:
    """Why an attempt failed: whether it may pass, and whether it concerns one file alone."""

    cause: str
    passing: bool = False
    one_file: bool = False
    answered: bool = True
    wait: float = 0


@dataclass(frozen=True)
class RemoteFile:
    """One of WHO's files, at a pinned commit."""

    repository: str
    commit: str
    path: str
    sha256: str
    role: str
    round: int | None = None

    @property
    def local(self) -> str:
        """The file's path inside a local copy."""
        return f"{self.repository.split('/')[-1]}/{self.path}"

    def url(self, base: str) -> str:
        """Return the file's address under `base`."""
        return f"{base.rstrip('/')}/{self.repository}/{self.commit}/{quote(self.path)}"


@cache
def _registry() -> dict[str, Any]:
    return tomllib.loads(bundled("data", "downloads.toml").read_text(encoding="utf-8"))


def registry() -> list[RemoteFile]:
    """Return the files of all rounds, inputs first."""
    return [
        RemoteFile(source["repository"], source["commit"], path, sha256, role, source.get("round"))
        for role in ("input", "published")
        for source in _registry()["source"]
        for path, sha256 in source.get(role, {}).items()
    ]


def missing(folder: Path, files: list[RemoteFile]) -> list[RemoteFile]:
    """Return the files that `folder` lacks or holds with the wrong checksum."""
    return [
        file
        for file in files
        if not (folder / file.local).is_file() or checksum(folder / file.local) != file.sha256
    ]


def fetch(
    folder: Path | None = None,
    *,
    files: list[RemoteFile],
    base_url: str | None = None,
    retries: int = 2,
    wait: float = 1.0,
    progress: Progress = silent,
) -> Path:
    """Download whichever of WHO's files are not yet in `folder`, and return the folder.

    A file takes its name only once its checksum is right, so an interrupted download can
    simply be started again.

    Parameters
    ----------
    folder : Path, optional
        Where the files go. The default is in the user's cache.
    files : list of RemoteFile
        The files to have.
    base_url : str, optional
        A mirror. The default is ``TBCORE_BASE_URL``, or else the registry's address.
    retries : int, optional
        Further attempts after a lost connection, a server error or a wrong checksum.
    wait : float, optional
        Seconds before the first retry. Each later one waits twice as long, or as long as the
        server asks.
    progress : callable, optional
        Called with what is being done, the number done and the number to do.

    Raises
    ------
    DownloadError
        If a file cannot be had intact. When the fault is that file's alone, the others are
        fetched first. It is a `NoNetworkError` if no server answered at all.
    """
    folder = folder or cache_dir("who")
    base = base_url or os.environ.get("TBCORE_BASE_URL") or _registry()["base"]
    wanted = missing(folder, files)
    if not wanted:
        return folder
    faults: list[tuple[str, _Fault]] = []
    answered, have = False, len(files) - len(wanted)
    with _session() as session:
        for done, file in enumerate(wanted):
            progress(file.local, done, len(wanted))
            for attempt in range(retries + 1):
                fault = _download(session, file.url(base), file.sha256, folder / file.local)
                answered |= fault is None or fault.answered
                if fault is None or not fault.passing or attempt == retries:
                    break
                if fault.wait:
                    progress(f"Waiting {fault.wait:.0f} s, as the server asks", done, len(wanted))
                time.sleep(max(fault.wait, wait * 2**attempt))
            if fault is None:
                have += 1
                continue
            faults.append((file.url(base), fault))
            if not fault.one_file:
                break
    if not faults:
        return folder
    causes = [f"Could not download {url}: {x.cause}." for url, x in faults[:1] + faults[1:][-1:]]
    if not answered:
        raise NoNetworkError(causes[0])
    state = f"{have} of {len(files)} files are fetched, and running the command again resumes."
    raise DownloadError(" ".join([*causes, state]))


def _session() -> "requests.Session":
    """Return a session that also trusts the system's certificates, where offices put theirs."""
    import ssl

    import requests
    import truststore

    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)

    class Trusting(requests.adapters.HTTPAdapter):
        def init_poolmanager(self, *args: Any, **options: Any) -> None:
            super().init_poolmanager(*args, **options, ssl_context=context)

        def proxy_manager_for(self, proxy: str, **options: Any) -> Any:
            return super().proxy_manager_for(proxy, **options, ssl_context=context)

    session = requests.Session()
    session.mount("https://", Trusting())
    return session


def _download(session: "requests.Session", url: str, sha256: str, path: Path) -> _Fault | None:
    """Try once to fetch a file, and return what went wrong."""
    import requests

    try:
        response = session.get(url, timeout=_TIMEOUT)
    except requests.RequestException as error:
        return _failure(error)
    if not response.ok:
        return _refusal(response)
    if hashlib.sha256(response.content).hexdigest() != sha256:
        if "html" in response.headers.get("Content-Type", ""):
            return _Fault("a web page came in its place. Sign in to the network in a browser")
        cause = "its checksum is not the registered one, so it was discarded"
        return _Fault(cause, passing=True, one_file=True)
    with replacing_file(path) as new:
        new.write_bytes(response.content)
    return None


def _refusal(response: "requests.Response") -> _Fault:
    from urllib3 import Retry
    from urllib3.exceptions import InvalidHeader

    status = response.status_code
    if status == 407:
        return _Fault(f"the proxy asks for a user name and password. {_PROXY}")
    cause = f"the server answered {status} {response.reason}".strip()
    try:
        wait = Retry().parse_retry_after(response.headers.get("Retry-After", ""))
    except InvalidHeader:
        return _Fault(cause, passing=status >= 500 or status == 429, one_file=status in (404, 410))
    if wait > _LONGEST_WAIT:
        return _Fault(f"{cause}, and asks for a wait of {wait / 60:.0f} minutes")
    return _Fault(cause, passing=True, wait=wait)


def _failure(error: "requests.RequestException") -> _Fault:
    from requests import exceptions
    from urllib3.exceptions import ConnectTimeoutError, ReadTimeoutError

    reason = getattr(error.args[0], "reason", error.args[0]) if error.args else error
    if isinstance(error, exceptions.SSLError):
        if "certificate" not in str(reason).lower():
            return _Fault(f"no secure connection could be made ({reason})", passing=True)
        return _Fault(
            "this computer does not trust the server's certificate. An office proxy may have "
            "replaced it: have the office's root certificate added to the system's trust store, "
            "or name its file in REQUESTS_CA_BUNDLE. Check the computer's date too"
        )
    if isinstance(error, exceptions.ProxyError | exceptions.InvalidProxyURL):
        if refused := re.search(r"Tunnel connection failed: (\d+)", str(reason)):
            if refused[1] == "407":
                return _Fault(f"the proxy asks for a user name and password. {_PROXY}")
            cause = f"the proxy answered {refused[1]}. Ask for the server to be let through"
            return _Fault(cause, passing=int(refused[1]) >= 500)
        return _Fault(f"the proxy could not be reached. {_PROXY}, or unset it outside the office")
    if isinstance(error, ValueError):
        return _Fault("the address must begin with http:// or https:// and name a server")
    if isinstance(reason, ConnectTimeoutError):  # which a refusal and an unknown name are too
        cause = f"the server could not be reached. {_PROXY}, if it has one"
        return _Fault(cause, passing=True, answered=False)
    silent = isinstance(reason, ReadTimeoutError)
    return _Fault("the server fell silent" if silent else "the connection was cut", passing=True)
