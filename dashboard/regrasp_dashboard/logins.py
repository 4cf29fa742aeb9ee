"""Who is logged in. It is kept in memory, so a restart logs everyone out."""

import secrets
import threading
import time
from collections import deque
from collections.abc import Mapping

from regrasp_dashboard import passwords
from regrasp_dashboard.settings import User

LIFETIME_S = 12 * 3600
MOST_FAILURES = 10
"""A minute, from one address."""
_MOST_KEPT = 10_000


class TooManyTries(Exception):
    pass


class Logins:
    def __init__(self, users: Mapping[str, User]) -> None:
        self._users = {name.casefold(): user for name, user in users.items()}
        self._decoy = passwords.hashed(secrets.token_hex())  # so an unknown name takes as long
        self._tokens: dict[str, tuple[User, float]] = {}
        self._failures: deque[tuple[str, float]] = deque(maxlen=_MOST_KEPT)
        self._one_at_a_time = threading.Lock()

    def enter(self, name: str, password: str, address: str) -> str | None:
        """A token, if the password is right. It is slow on purpose, so call it on a thread."""
        with self._one_at_a_time:
            now_s = time.monotonic()
            if sum(a == address and now_s - at < 60 for a, at in self._failures) >= MOST_FAILURES:
                raise TooManyTries
            user = self._users.get(name.strip().casefold())
            right = passwords.matches(password, user.password_hash if user else self._decoy)
            if not (user and right):
                self._failures.append((address, now_s))
                return None
            for old in list(self._tokens)[:-_MOST_KEPT]:
                self.leave(old)
            token = secrets.token_urlsafe()
            self._tokens[token] = user, now_s + LIFETIME_S
            return token

    def user_of(self, token: str) -> User | None:
        user, until_s = self._tokens.get(token, (None, 0.0))
        return user if time.monotonic() < until_s else None

    def leave(self, token: str) -> None:
        self._tokens.pop(token, None)
