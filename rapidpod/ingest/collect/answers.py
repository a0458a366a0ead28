"""A server's answer as its bytes, or as a reason in our own words: the server's may hold the API key."""

import gzip
import io
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http.client import responses

import aiohttp

from rapidpod.model.rules import DAY_S
from rapidpod.support.errors import RapidpodError

MAX_BYTES = 256 * 2**20
_LONGEST_PAUSE_S = DAY_S
_MOST_GZIP_LAYERS = 3  # a packed file, which its server packs again, and then a gateway


class FetchError(RapidpodError):
    """One request failed. The server may have asked for a pause."""

    def __init__(self, reason: str, pause_s: float = 0) -> None:
        super().__init__(reason)
        self.pause_s = pause_s


async def body_of(response: aiohttp.ClientResponse) -> bytes:
    if not 200 <= response.status < 300:
        raise FetchError(_status(response.status), _pause_s(response.headers.get("Retry-After", "")))
    body = bytearray()
    async for chunk in response.content.iter_any():
        _extend(body, chunk)
    return bytes(body)


def unpack(body: bytes) -> bytes:
    """Every member of every layer of gzip."""
    for _ in range(_MOST_GZIP_LAYERS):
        if not body.startswith(b"\x1f\x8b"):
            break
        unpacked = bytearray()
        try:
            with gzip.GzipFile(fileobj=io.BytesIO(body)) as file:
                while chunk := file.read1(2**16):
                    _extend(unpacked, chunk)
        except gzip.BadGzipFile as error:
            # A script on the server may print a line break after the last member.
            if not (str(error).startswith("Not a gzipped file") and body.endswith(b"\n")):
                raise
        body = bytes(unpacked)
    return body


def _extend(body: bytearray, chunk: bytes) -> None:
    body += chunk
    if len(body) > MAX_BYTES:
        raise FetchError(f"the answer is larger than {MAX_BYTES // 2**20} MiB")


def _status(code: int) -> str:
    hints = {401: "check the API key", 403: "check the API key", 404: "check the address", 429: "try a longer --every"}
    return f"HTTP {code} {responses.get(code, '')}".strip() + (f"; {hints[code]}" if code in hints else "")


def reason_for(error: Exception) -> str:
    if isinstance(error.__cause__, ConnectionRefusedError):
        return "the connection was refused"
    reasons = {
        TimeoutError: "it timed out",
        aiohttp.ClientConnectorDNSError: "the host was not found",
        aiohttp.ClientConnectorCertificateError: "the server's certificate is not trusted",
        aiohttp.ClientHttpProxyError: "the proxy refused the connection",
        aiohttp.ClientConnectionError: "the connection failed",
        aiohttp.ClientPayloadError: "the answer was cut short",
        EOFError: "the answer was cut short",
    }
    return next((reason for kind, reason in reasons.items() if isinstance(error, kind)), "the answer was damaged")


def _pause_s(retry_after: str) -> float:
    """Retry-After is whole seconds or a date."""
    try:
        if retry_after.strip().isdecimal():
            return min(int(retry_after), _LONGEST_PAUSE_S)
        until = parsedate_to_datetime(retry_after)
        seconds = (until.replace(tzinfo=until.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
    except (ValueError, OverflowError):
        return 0
    return min(max(seconds, 0), _LONGEST_PAUSE_S)
