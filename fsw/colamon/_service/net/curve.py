"""CURVE keys, in ZeroMQ's certificate files: NAME.key is public, NAME.key_secret is not."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import zmq
import zmq.auth
from zmq.utils import z85

StrPath = str | os.PathLike[str]
_KEY_CHARACTERS = 40  # 32 bytes in Z85


def create(folder: Path, names: list[str]) -> list[Path]:
    """Write a key pair for each name, and return the files. No file is ever overwritten."""
    files = [folder / f"{name}{suffix}" for name in names for suffix in (".key", ".key_secret")]
    for name in names:
        if not name or name.startswith(".") or "/" in name or names.count(name) > 1:
            raise ValueError(f"name: {name!r} must be a plain file name, given once")
    for file in files:
        if file.exists():
            raise ValueError(f"{file}: exists already; delete it first to replace the key")
    folder.mkdir(parents=True, exist_ok=True)
    previous = os.umask(0o077)  # a secret must not be readable even for a moment
    try:
        for name in names:
            public, _ = zmq.auth.create_certificates(folder, name)
            os.chmod(public, 0o666 & ~previous)
    finally:
        os.umask(previous)
    return files


def server_options(key: StrPath) -> dict[int, Any]:
    """Socket options for the bus. Without an authenticator they would let any client in."""
    return {**_own_keys(key), zmq.CURVE_SERVER: 1}


def client_options(key: StrPath | None, bus_key: StrPath | None) -> dict[int, Any]:
    """Socket options for a client of the bus; none if neither key is given."""
    if key is None and bus_key is None:
        return {}
    if key is None or bus_key is None:
        raise ValueError("key and bus_key: give both (own .key_secret, the bus's .key) or neither")
    return {**_own_keys(key), zmq.CURVE_SERVERKEY: _read(bus_key)[0]}


def allowed_keys(paths: list[str]) -> frozenset[bytes]:
    """The public keys in these files, and in the *.key files of these folders."""
    keys: set[bytes] = set()
    for path in map(Path, paths):
        files = sorted(path.glob("*.key")) if path.is_dir() else [path]
        if not files:
            raise ValueError(f"{path}: holds no .key file")
        keys.update(_read(file)[0] for file in files)
    return frozenset(keys)


def _own_keys(path: StrPath) -> dict[int, Any]:
    public, secret = _read(path)
    if secret is None:
        raise ValueError(f"{os.fspath(path)}: holds no secret key; give the .key_secret file")
    if zmq.curve_public(secret) != public:
        raise ValueError(f"{os.fspath(path)}: its public and secret keys do not belong together")
    return {zmq.CURVE_PUBLICKEY: public, zmq.CURVE_SECRETKEY: secret}


def _read(path: StrPath) -> tuple[bytes, bytes | None]:
    name = os.fspath(path)
    if not os.path.isfile(name):
        raise ValueError(f"{name}: no such key file; `colamon keys` makes them")
    try:
        public, secret = zmq.auth.load_certificate(name)
        for key in (public, secret or public):
            if len(key) != _KEY_CHARACTERS or z85.encode(z85.decode(key)) != key:
                raise ValueError(key)
    except OSError as error:
        raise ValueError(f"{name}: cannot be read: {error.strerror}") from None
    except Exception:  # pyzmq's parser raises whatever a damaged line happens to cause
        raise ValueError(f"{name}: not a key file; `colamon keys` makes them") from None
    return public, secret
