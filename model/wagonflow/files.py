"""Writing output files whole or not at all."""

import os
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from wagonflow.errors import InputError


def require_writable(targets: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """Fail now if a target could not be written later, or is one of the inputs. Creates folders."""
    inputs = [path for path in inputs if path.exists()]
    for target in targets:
        try:
            if target.exists() and any(target.samefile(path) for path in inputs):
                raise InputError(f"{target} is an input, and would be overwritten. Choose another place.")
            if target.is_dir():
                raise InputError(f"{target} is a folder, not a file. Move it, or choose another place.")
            target.parent.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=target.parent).close()
        except OSError as error:
            raise _unwritable(target, error) from None


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write every file beside its target, and only then move them all into place."""
    drafts = {target: target.with_name(f".{target.name}.{os.getpid()}.part") for target in contents}
    require_writable(contents)
    try:
        for target, draft in drafts.items():
            draft.write_bytes(contents[target])
        for target, draft in drafts.items():
            draft.replace(target)
    except OSError as error:
        raise _unwritable(target, error) from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def _unwritable(target: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot write {target}: {error.strerror}. Close the file if it is open, or choose another place."
    )
