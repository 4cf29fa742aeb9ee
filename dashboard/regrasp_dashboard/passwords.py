"""Passwords as scrypt hashes."""

import hashlib
import secrets

HASH = "scrypt1:[0-9a-f]{32}:[0-9a-f]{64}"
"""The 1 stands for the costs in `hashed`."""
LEAST_LENGTH = 10


def hashed(password: str, salt: str | None = None) -> str:
    salt = salt or secrets.token_hex(16)
    secret = password.encode(errors="replace")
    key = hashlib.scrypt(secret, salt=bytes.fromhex(salt), n=2**14, r=8, p=5, dklen=32)
    return f"scrypt1:{salt}:{key.hex()}"


def matches(password: str, known: str) -> bool:
    return secrets.compare_digest(hashed(password, known.split(":")[1]), known)
