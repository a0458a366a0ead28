"""One realtime address and its API key, which must reach that server and nothing else.

No message here quotes the address beyond its host, a header, or anything that the server or the HTTP library said:
any of them may hold the key. For the same reason errors are raised without their causes.
"""

import asyncio
import base64
import re
import urllib.request
import zlib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import SplitResult, quote, unquote, urljoin, urlsplit

import aiohttp
from yarl import URL

from rapidpod.ingest.collect.answers import FetchError, body_of, reason_for, unpack
from rapidpod.ingest.collect.secrets import Secrets
from rapidpod.model.rules import DAY_S
from rapidpod.support.errors import InputError
from rapidpod.support.version import __version__

_LONGEST_HEADER = 2**16
_MOST_REDIRECTS = 10
_REDIRECTS = (301, 302, 303, 307, 308)
_USUAL_HEADERS = {"User-Agent": f"rapidpod/{__version__}", "Accept-Encoding": "gzip"}


class Endpoint:
    """An address to poll. ``{key}`` in it, or in a ``"Name: value"`` header, stands for ``key``."""

    def __init__(self, url: str, *, headers: Sequence[str] = (), key: str | None = None, timeout_s: float = 30) -> None:
        key = (key or "").strip()
        if not key and any("{key}" in text for text in [url, *headers]):
            raise InputError("{key} stands for the environment variable RAPIDPOD_API_KEY, which is not set. Set it.")
        if not key.isprintable():
            raise InputError("RAPIDPOD_API_KEY holds characters that are not text. Set it again.")
        if not 0 < timeout_s <= DAY_S:
            raise InputError(f"--timeout must be above 0 and at most {DAY_S:,} seconds.")
        parts = _split(url.strip().replace("{key}", quote(key, safe="")))
        self.host = parts.netloc.rpartition("@")[2]
        self._url = _encoded(parts._replace(netloc=self.host, fragment="").geturl())
        self._headers = dict(_header(line.replace("{key}", key)) for line in headers)
        if parts.username is not None:
            login = unquote(f"{parts.username}:{parts.password or ''}").encode()
            self._headers["Authorization"] = f"Basic {base64.b64encode(login).decode()}"
        self._timeout_s = timeout_s
        self.secrets = Secrets(key, parts, self._headers)

    def fetch(self) -> bytes:
        """The whole, unpacked body of one response."""
        try:
            return unpack(asyncio.run(self._download()))
        except (aiohttp.ClientError, aiohttp.http.HttpProcessingError, OSError, EOFError, ValueError, zlib.error) as e:
            raise FetchError(reason_for(e)) from None

    async def _download(self) -> bytes:
        """One time-out covers it all: the name, the connection, every redirect, the headers and the body."""
        asyncio.get_running_loop().set_default_executor(_LookUps())
        session = aiohttp.ClientSession(
            timeout=aiohttp.ClientTimeout(),
            auto_decompress=False,  # servers mislabel what they pack, so `unpack` goes by the content
            cookie_jar=aiohttp.DummyCookieJar(),
            middlewares=[_without_retry],
            max_field_size=_LONGEST_HEADER,
        )
        async with session, asyncio.timeout(self._timeout_s):
            # aiohttp would follow redirects itself, but take a header such as X-Api-Key along to any server.
            url = self._url
            for _ in range(_MOST_REDIRECTS + 1):
                headers = _USUAL_HEADERS | (self._headers if self._is_trusted(url) else {})
                async with session.get(url, headers=headers, proxy=_proxy(url), allow_redirects=False) as response:
                    if (onward := _redirect(response)) is None:
                        return await body_of(response)
                url = onward
        raise FetchError("it redirects without end; check the address")

    def _is_trusted(self, url: URL) -> bool:
        """Whether this is the user's own server, reached no less safely than the user asked."""
        first = self._url
        same_port = url.port == first.port or (url.is_default_port() and first.is_default_port())
        return (
            (url.host or "").lower() == (first.host or "").lower()
            and same_port
            and url.scheme in (first.scheme, "https")
        )


class _LookUps(ThreadPoolExecutor):
    """The threads that look up a host's name. They cannot be stopped, so nothing waits for one that hangs."""

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        super().shutdown(wait=False, cancel_futures=True)


async def _without_retry(request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType) -> aiohttp.ClientResponse:
    """aiohttp asks again at once when a server hangs up, which would break an agency's limit on requests."""
    try:
        return await send(request)
    except aiohttp.ClientConnectionError as error:
        raise FetchError(reason_for(error)) from None


def _encoded(url: str) -> URL:
    """The user's own escapes are kept to the letter, as a signed address needs."""
    parts = urlsplit(url)
    rest = quote(parts._replace(scheme="", netloc="").geturl(), "%/:?=&+;,@!$'()*[]~", errors="surrogateescape")
    return URL(f"{URL(f'{parts.scheme}://{parts.netloc}').origin()}{rest}", encoded=True)


def _proxy(url: URL) -> str | None:
    """The proxy that the environment names. aiohttp's own way to find it would also send logins from ``.netrc``."""
    proxy = urllib.request.getproxies().get(url.scheme)
    if not proxy or urllib.request.proxy_bypass(url.raw_authority):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


def _redirect(response: aiohttp.ClientResponse) -> URL | None:
    """Where the response points to, if that is on the web."""
    if response.status not in _REDIRECTS or "Location" not in response.headers:
        return None
    onward = urlsplit(urljoin(str(response.url), response.headers["Location"]))
    return _encoded(onward._replace(fragment="").geturl()) if onward.scheme in ("http", "https") else None


def _split(url: str) -> SplitResult:
    try:
        parts = urlsplit(url)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and url.isprintable()
        _encoded(url)
    except ValueError:
        valid = False
    if not valid:
        raise InputError("The URL is not a web address. Give one that starts with https:// or http://, in quotes.")
    return parts


def _header(line: str) -> tuple[str, str]:
    parts = re.fullmatch(r"([\w-]+):[ \t]*([ -~]+)", line.strip(), re.ASCII)
    if not parts:
        raise InputError("A --header is not of the form 'Name: value'. Write it so, on one line and in quotes.")
    return parts[1].title(), parts[2]
