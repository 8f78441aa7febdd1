"""Polite HTTP requests: one at a time, with pauses, retries and limits.

No error here quotes the address, which may hold an API key.
"""

import errno
import http.client
import os
import socket
import time
import urllib.error
import urllib.request

PAUSE = 0.5  # seconds between requests
TIMEOUT = 20.0  # seconds of silence
DEADLINE = 300.0  # seconds for one whole reply
BACKOFF = (1.0, 4.0, 15.0)  # seconds before each retry
MAX_REPLY = 100_000_000  # bytes
_MAX_ERROR_BODY = 10_000
_NO_ROUTE = (errno.ENETUNREACH, errno.EHOSTUNREACH, errno.ECONNREFUSED)


class OfflineError(Exception):
    """No request can be made. The message is a clause, such as "GASOM_OFFLINE is set"."""


class RequestError(Exception):
    """A request that failed for good. `status` and `body` are those of an HTTP error."""

    def __init__(self, problem: str, status: int | None = None, body: bytes = b"") -> None:
        super().__init__(problem)
        self.status, self.body = status, body

    @property
    def may_pass(self) -> bool:
        """Whether the same request could succeed later."""
        return self.status is None or self.status >= 500 or self.status in (408, 429)


def check_online() -> None:
    if os.environ.get("GASOM_OFFLINE", "0") not in ("", "0"):
        raise OfflineError("GASOM_OFFLINE is set")


def get(url: str) -> bytes:
    """The body of the reply. Raises `OfflineError` or `RequestError`."""
    check_online()
    wait = PAUSE
    for backoff in (*BACKOFF, 0):
        time.sleep(wait)
        wait = backoff
        try:
            return _request(url)
        except urllib.error.HTTPError as error:
            failure = RequestError(f"HTTP {error.code}", error.code, _body_of(error))
            if not failure.may_pass:
                break
            if (asked := error.headers.get("Retry-After", "")).isdecimal():
                wait = max(wait, min(int(asked), 60))
        except http.client.InvalidURL:
            raise RequestError("the address is not valid") from None
        except (OSError, http.client.HTTPException) as error:
            cause = getattr(error, "reason", error)
            failure = RequestError(str(cause) or type(cause).__name__)
            if isinstance(cause, socket.gaierror) or getattr(cause, "errno", 0) in _NO_ROUTE:
                raise OfflineError(f"the server cannot be reached: {failure}") from None
    raise failure


def _request(url: str) -> bytes:
    request = urllib.request.Request(url, headers={"User-Agent": "gasom (load forecasting)"})
    deadline, body = time.monotonic() + DEADLINE, bytearray()
    with urllib.request.urlopen(request, timeout=TIMEOUT) as reply:
        while block := reply.read1(1 << 20):
            body += block
            if len(body) > MAX_REPLY:
                raise RequestError(f"the reply was larger than {MAX_REPLY // 1_000_000} MB")
            if time.monotonic() > deadline:
                raise TimeoutError("the reply was too slow")
        if reply.length:  # bytes that were promised and never came
            raise ConnectionError("the reply was cut short")
    return bytes(body)


def _body_of(error: urllib.error.HTTPError) -> bytes:
    with error:
        try:
            return error.read(_MAX_ERROR_BODY)
        except (OSError, http.client.HTTPException):
            return b""
