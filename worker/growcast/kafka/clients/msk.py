"""Amazon MSK's IAM authentication, which is OAUTHBEARER with a signed request for a token."""

import functools
import logging
import threading
import time
from typing import Any

from growcast.errors import GrowcastError

log = logging.getLogger(__name__)

_SECONDS_UNTIL_RETRY = 10


class MskTokens:
    """One token serves all of a process' clients, as credentials can take a request to find."""

    def __init__(self, region: str) -> None:
        try:
            from aws_msk_iam_sasl_signer import MSKAuthTokenProvider
        except ImportError:
            raise GrowcastError("msk_iam_region needs: pip install 'growcast[msk]'") from None
        self._sign = functools.partial(MSKAuthTokenProvider.generate_auth_token, region)
        self._lock = threading.Lock()
        self._renew()

    def properties(self) -> dict[str, Any]:
        return {
            "security.protocol": "SASL_SSL",
            "sasl.mechanism": "OAUTHBEARER",
            "oauth_cb": self._token_for_client,
        }

    def _token_for_client(self, _: str | None) -> tuple[str, float]:
        """librdkafka asks on a thread of its own, when 80% of the time given here has passed."""
        with self._lock:
            if time.time() >= self._renew_at:
                try:
                    self._renew()
                except GrowcastError as error:
                    log.warning("%s; trying again", error)
                    return self._token, time.time() + _SECONDS_UNTIL_RETRY
            return self._token, self._expires_at

    def _renew(self) -> None:
        try:
            self._token, expiry = self._sign()
        except AttributeError:  # How the signer fails when it finds none.
            raise GrowcastError("msk_iam_region is set, but there are no AWS credentials") from None
        except Exception as error:
            raise GrowcastError(f"cannot sign in to MSK: {error}") from None
        self._expires_at = expiry / 1000
        self._renew_at = (time.time() + self._expires_at) / 2
