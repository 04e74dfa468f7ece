"""Where a Prometheus is, and how to be let in: credentials, headers and TLS."""

import base64
import ssl
from pathlib import Path
from urllib.parse import parse_qsl, unquote, urlsplit

import requests

from growcast.errors import GrowcastError
from growcast.settings.prometheus import PrometheusSource

_PATH = "/api/v1/query_range"
_LONGEST_GET = 2000
"""Characters of PromQL. Read-only proxies may refuse a POST, and any server a long URL."""


class Endpoint:
    def __init__(self, settings: PrometheusSource) -> None:
        assert settings.prometheus_url
        parts = urlsplit(settings.prometheus_url.get_secret_value())
        path = parts.path.rstrip("/").removesuffix(_PATH).removesuffix("/api/v1")
        self.url = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{path}"
        """Free of secrets."""
        self._settings = settings
        self._parameters = parse_qsl(parts.query)
        self._login = (unquote(parts.username or ""), unquote(parts.password or ""))
        if settings.prometheus_username is not None:
            password = settings.prometheus_password
            self._login = (
                settings.prometheus_username,
                password.get_secret_value() if password else "",
            )
        given = {name: v.get_secret_value() for name, v in settings.prometheus_headers.items()}
        self._secrets = {self._login[1], *given.values(), *(v for _, v in self._parameters)}
        tenant = {"X-Scope-OrgID": settings.prometheus_tenant} if settings.prometheus_tenant else {}
        self._headers = {"User-Agent": "growcast"} | tenant | given
        self._session = requests.Session()
        _check_tls_files(settings)

    def request(self, parameters: dict[str, str]) -> requests.Response:
        """The response, with its body unread. A redirect is not followed, lest secrets go too."""
        settings = self._settings
        is_long = len(parameters["query"]) > _LONGEST_GET
        cert, key = settings.prometheus_cert_file, settings.prometheus_key_file
        return self._session.request(
            "POST" if is_long else "GET",
            self.url + _PATH,
            params=self._parameters + ([] if is_long else list(parameters.items())),
            data=parameters if is_long else None,
            auth=self._add_headers,
            verify=str(settings.prometheus_ca_file) if settings.prometheus_ca_file else True,
            cert=(str(cert), str(key or cert)) if cert else None,
            timeout=(min(10, settings.prometheus_timeout), settings.prometheus_timeout),
            allow_redirects=False,
            stream=True,
        )

    def redact(self, text: str) -> str:
        """For what a server says, as some repeat the request."""
        for secret in sorted(filter(None, self._secrets), key=len, reverse=True):
            text = text.replace(secret, "***")
        return text

    def _add_headers(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        for name, value in (self._authorization() | self._headers).items():
            if not (value.isascii() and value.isprintable()):
                raise GrowcastError(f"the {name} header for Prometheus must be one line of ASCII")
            request.headers[name] = value
        return request

    def _authorization(self) -> dict[str, str]:
        settings = self._settings
        if settings.prometheus_token_file:
            scheme, secret = "Bearer", _read_token(settings.prometheus_token_file)
        elif settings.prometheus_token:
            scheme, secret = "Bearer", settings.prometheus_token.get_secret_value().strip()
        elif any(self._login):
            login = ":".join(self._login).encode(errors="surrogateescape")
            scheme, secret = "Basic", base64.b64encode(login).decode()
        else:
            return {}
        self._secrets.add(secret)
        return {"Authorization": f"{scheme} {secret}"}


def _read_token(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig", errors="replace").strip()
    except OSError as error:
        raise GrowcastError(f"cannot read prometheus_token_file: {error.strerror}") from None


def _check_tls_files(settings: PrometheusSource) -> None:
    """Tried here, since a failed handshake would not say which file is wrong."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    which = "prometheus_ca_file"
    try:
        if settings.prometheus_ca_file:
            context.load_verify_locations(settings.prometheus_ca_file)
        which = "prometheus_cert_file and its key, which must have no passphrase"
        if settings.prometheus_cert_file:
            context.load_cert_chain(settings.prometheus_cert_file, settings.prometheus_key_file, "")
    except OSError as error:
        raise GrowcastError(f"cannot load {which}: {error.strerror}") from None
