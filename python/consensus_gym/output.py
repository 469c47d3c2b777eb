"""Writes a file whole or not at all."""

import os
import secrets
import shutil
from pathlib import Path


def write_output(file: str | os.PathLike[str], text: str) -> None:
    """Renames a finished draft over the file. An `OSError` names the file, which is then as it was."""
    path = Path(file)
    try:
        if path.exists() and not _is_replaceable(path):
            path.write_text(text, encoding="utf-8")
        else:
            _replace(path.resolve(), text)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(file)) from None


def _is_replaceable(path: Path) -> bool:
    """A pipe, a device or a descriptor is not, and a rename must not get round a lack of permission."""
    if not path.is_file() or str(path).startswith(("/dev/std", "/dev/fd/", "/proc/")):
        return False
    return os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)


def _replace(target: Path, text: str) -> None:
    draft = target.with_name(f"{target.name[:50]}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("x", encoding="utf-8") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            stream.write(text)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
