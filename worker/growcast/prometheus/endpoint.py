"""Where a server of Prometheus' family is, and how to be let in: credentials, headers and TLS."""

import base64
import ssl
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import parse_qsl, unquote, urlsplit

import requests
from pydantic import SecretStr

from growcast.errors import GrowcastError
from growcast.settings.access import Access


class Endpoint:
    def __init__(self, url: SecretStr, access: Access, path: str = "") -> None:
        """Requests go to `path` under the URL, which may end in it already, or in its folder."""
        parts = urlsplit(url.get_secret_value())
        root = parts.path.rstrip("/") if path else parts.path
        root = root.removesuffix(path).removesuffix(path.rpartition("/")[0])
        self.url = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{root}"
        """Free of secrets."""
        self._path = path
        self._access = access
        self._parameters = parse_qsl(parts.query)
        self._login = (unquote(parts.username or ""), unquote(parts.password or ""))
        if access.username is not None:
            password = access.password.get_secret_value() if access.password else ""
            self._login = access.username, password
        given = {name: value.get_secret_value() for name, value in access.headers.items()}
        self._secrets = {self._login[1], *given.values(), *(v for _, v in self._parameters)}
        tenant = {"X-Scope-OrgID": access.tenant} if access.tenant else {}
        self._headers = {"User-Agent": "growcast"} | tenant | given
        self._session = requests.Session()
        _check_tls_files(access)

    def request(
        self,
        method: str,
        parameters: Iterable[tuple[str, str]] = (),
        body: dict[str, str] | bytes | None = None,
        headers: dict[str, str] | None = None,
    ) -> requests.Response:
        """The response, with its body unread. A redirect is not followed, lest secrets go too."""
        access = self._access
        cert, key = access.cert_file, access.key_file
        return self._session.request(
            method,
            self.url + self._path,
            params=[*self._parameters, *parameters],
            data=body,
            headers=headers,
            auth=self._add_headers,
            verify=str(access.ca_file) if access.ca_file else True,
            cert=(str(cert), str(key or cert)) if cert else None,
            timeout=(min(10, access.timeout), access.timeout),
            allow_redirects=False,
            stream=True,
        )

    def check(self) -> None:
        """Raise what a request would, short of the network."""
        self._add_headers(requests.Request("GET", self.url).prepare())

    def quote(self, text: str) -> str:
        """What a server says, in one line and without secrets, as some repeat the request."""
        for secret in sorted(filter(None, self._secrets), key=len, reverse=True):
            text = text.replace(secret, "***")
        return " ".join(text.split())[:400]

    def reason(self, error: BaseException) -> str:
        """Why a request got no answer."""
        while cause := error.__cause__ or error.__context__:  # The outer ones repeat the URL.
            error = cause
        return self.quote(getattr(error, "strerror", None) or str(error))

    def _add_headers(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        for name, value in (self._authorization() | self._headers).items():
            if not (value.isascii() and value.isprintable()):
                server = self._access.prefix.replace("_", " ").capitalize()
                raise GrowcastError(f"the {name} header for {server} must be one line of ASCII")
            request.headers[name] = value
        return request

    def _authorization(self) -> dict[str, str]:
        access = self._access
        if access.token_file:
            scheme, secret = "Bearer", _read_token(access.token_file, access.prefix)
        elif access.token:
            scheme, secret = "Bearer", access.token.get_secret_value().strip()
        elif any(self._login):
            login = ":".join(self._login).encode(errors="surrogateescape")
            scheme, secret = "Basic", base64.b64encode(login).decode()
        else:
            return {}
        self._secrets.add(secret)
        return {"Authorization": f"{scheme} {secret}"}


def _read_token(path: Path, prefix: str) -> str:
    try:
        return path.read_text(encoding="utf-8-sig", errors="replace").strip()
    except OSError as error:
        raise GrowcastError(f"cannot read {prefix}_token_file: {error.strerror}") from None


def _check_tls_files(access: Access) -> None:
    """Tried here, since a failed handshake would not say which file is wrong."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    which = "ca_file"
    try:
        if access.ca_file:
            context.load_verify_locations(access.ca_file)
        which = "cert_file and its key, which must have no passphrase"
        if access.cert_file:
            context.load_cert_chain(access.cert_file, access.key_file, "")
    except OSError as error:
        raise GrowcastError(f"cannot load {access.prefix}_{which}: {error.strerror}") from None
