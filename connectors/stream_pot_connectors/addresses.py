"""The names of sources: which are feeds, and how keys stay out of messages and out of the store."""

import os
import re
from urllib.parse import quote, unquote

from stream_pot_connectors.errors import ReadError

# Two letters at least, so that a Windows drive is not a scheme.
_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9_+-]+):")
_PLACEHOLDER = re.compile(r"\$\{([A-Za-z_][A-Za-z0-9_]*)\}")
_USERINFO = re.compile(r"(?<=://)[^/?#]*(?=@)")
_PARAMETER = re.compile(r"(?<=[?&;#])([^=&;#]*)=([^&;#]*)")
_SECRET_NAME = re.compile(r"key|token|secret|passw|pwd|auth(?!or\b)|credential|signature|crumb|^(sig|pass|jwt)$", re.I)


def scheme_of(text: str) -> str | None:
    match = _SCHEME.match(text)
    return match[1].lower() if match and not os.path.exists(text) else None


def is_feed(text: str) -> bool:
    """Whether `text` names a URL, a vendor or a plug-in, and not a file, folder, glob or stdin."""
    return scheme_of(text) is not None


def redact(text: str) -> str:
    """A source's name fit for a message or a log: a URL loses its login and every query value."""
    if "://" not in text:
        return text
    return _PARAMETER.sub(r"\1=...", _USERINFO.sub("...", text))


def expand(url: str) -> tuple[str, list[str]]:
    """The URL with each ${NAME} filled from the environment, and the secrets that it then holds."""
    secrets = [secret for _, secret in _written_secrets(url)]

    def fill(match: re.Match[str]) -> str:
        value = os.environ.get(match[1], "").strip()
        if not value:
            raise ReadError(f"{redact(url)} needs the environment variable {match[1]}, which is not set")
        # At the very start, or as the host, a placeholder is part of the address; elsewhere it is one value.
        is_host = url[: match.start()].endswith("://") and not _USERINFO.search(url)
        secrets.extend((value, quote(value, safe="")))
        return value if is_host else quote(value, safe="")

    return _PLACEHOLDER.sub(fill, url), secrets


def storable_source(text: str) -> str:
    """The form in which a source can be kept and used later from any folder. Refuses one that spells out a key."""
    if text == "-":
        raise ReadError("standard input cannot be read again later: save it to a file and give that file's name")
    if not is_feed(text):
        return os.path.abspath(os.path.expanduser(text))
    for where, _ in _written_secrets(text):
        raise ReadError(
            f"{redact(text)} holds a key ({where}), and keys are never stored. Put it in an environment variable "
            "and write ${NAME} in its place, in single quotes: 'https://host/prices.csv?apikey=${MY_KEY}'"
        )
    return text


def _written_secrets(url: str) -> list[tuple[str, str]]:
    """(where, value) of each login or key that is written out and not a placeholder."""
    found = [(f"in {name}=", value) for name, value in _PARAMETER.findall(url) if _SECRET_NAME.search(unquote(name))]
    if login := _USERINFO.search(url):
        user, _, password = login[0].partition(":")
        found.append(("before the @", password or user))
    return [(where, value) for where, value in found if value and not _PLACEHOLDER.fullmatch(value)]
