"""An FDSN web service: ObsPy's client, made to wait when it is told to, and to hand over only whole replies."""

import io
import warnings
from collections.abc import Callable
from contextlib import suppress
from email.utils import parsedate_to_datetime
from functools import cache
from time import sleep, time
from typing import Any
from urllib.request import BaseHandler
from xml.etree import ElementTree as ET

import obspy
from obspy.clients.fdsn import Client

from bayesseis.errors import InputError

_PAUSES = (1.0, 2.0, 4.0, 8.0)  # s, at least, before each new try
_LONGEST_WAIT = 600.0  # s


class BusyError(ConnectionError):
    """The service asks for a longer pause than is worth waiting."""


class _Patience(BaseHandler):
    """ObsPy's errors drop the reply's headers, so Retry-After is heeded here, inside its opener."""

    parent: Any
    refused = 0.0  # the last wait that was too long

    def http_error_429(self, request: Any, reply: Any, _code: int, _message: str, headers: Any) -> Any:
        tries, asked = getattr(request, "tries", 0), retry_after(headers.get("Retry-After", ""))
        self.refused = asked * (asked > _LONGEST_WAIT)
        if tries == len(_PAUSES) or self.refused:
            return None
        reply.close()
        sleep(max(asked, _PAUSES[tries]))
        request.tries = tries + 1
        return self.parent.open(request, timeout=request.timeout)

    http_error_503 = http_error_429


def retry_after(text: str) -> float:
    """In s. The header holds those, or a date."""
    if text.strip().isdecimal():
        return float(text)
    with suppress(TypeError, ValueError):
        return max(parsedate_to_datetime(text).timestamp() - time(), 0.0)
    return 0.0


class _Client(Client):  # type: ignore[misc]
    def _set_opener(self, *arguments: Any, **keywords: Any) -> None:
        super()._set_opener(*arguments, **keywords)
        self.patience = _Patience()
        self._url_opener.add_handler(self.patience)


@cache
def client(service: str) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _Client(service, timeout=120)
    except Exception as error:  # noqa: BLE001  (the client raises every kind)
        problem = f"{service} is no FDSN service that can be reached ({brief(error)})"
        raise InputError(f"{problem}; give a name that ObsPy knows, such as GEOFON, or an address") from None


def download(service: str, method: str, is_whole: Callable[[bytes], object], *codes: Any, **query: Any) -> bytes:
    own, content = client(service), io.BytesIO()
    own.patience.refused = 0.0
    try:
        getattr(own, method)(*codes, **query, filename=content)
    except Exception:
        if wait := own.patience.refused:
            raise BusyError(
                f"{service} asks to wait {wait / 60:.0f} minutes; run again then. What came is kept"
            ) from None
        raise
    if not is_whole(content.getvalue()):
        raise ValueError("the reply is empty or cut short")
    return content.getvalue()


def whole_records(content: bytes) -> list[Any]:
    """The headers of miniSEED; none if it does not end with a whole record."""
    with suppress(Exception), warnings.catch_warnings(record=True) as said:  # ObsPy raises every kind
        warnings.simplefilter("always")
        traces = list(obspy.read(io.BytesIO(content), "MSEED", headonly=True))
        is_cut = any("end of file" in str(each.message) or "Last record" in str(each.message) for each in said)
        shortest = min(trace.stats.mseed.record_length for trace in traces)
        return [] if is_cut or len(content) % shortest else traces
    return []


def is_whole_xml(content: bytes) -> bool:
    try:
        return ET.fromstring(content).tag.endswith(("FDSNStationXML", "quakeml"))
    except (ET.ParseError, LookupError, ValueError):
        return False


def brief(error: Exception) -> str:
    return str(error).partition("\n")[0][:120] or type(error).__name__
