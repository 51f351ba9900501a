"""The finished chunks of a screen, one file each, kept until the whole study is saved.

A file appears whole or not at all, and holds a fingerprint of the inputs that it came from.
"""

import hashlib
import json
import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from tmib_cont.common.errors import InputError
from tmib_cont.common.metrics import METRICS
from tmib_cont.common.version import __version__
from tmib_cont.formats.drafts import clear_drafts
from tmib_cont.formats.output import check_target, write_file
from tmib_cont.parallel.chunks import Columns
from tmib_cont.studies.fault_batches import STATUSES, Work, cut

CHUNK_FILE = re.compile(r"chunk-(\d{8})\.npz")
FINGERPRINT = "inputs"


class Checkpoints:
    """The directory in which a screen keeps its finished chunks."""

    def __init__(self, directory: Path, work: Work):
        check_target(directory, directory=True)
        self.directory, self.count, self.fingerprint = directory, len(cut(work)), _fingerprint(work)

    def kept(self) -> Iterator[tuple[int, Columns]]:
        """Yield the chunks that an earlier run finished, each with its number.

        A chunk from different inputs raises InputError. A damaged chunk is skipped, so that it is computed
        again.
        """
        found = 0
        for number, path in self._files():
            try:
                with path.open("rb") as file, np.load(file) as archive:
                    columns = dict(archive)
                theirs = dict(json.loads(str(columns.pop(FINGERPRINT))))
            except (BadZipFile, EOFError, KeyError, TypeError, ValueError, NotImplementedError, OSError):
                continue
            if changed := [name for name, digest in self.fingerprint.items() if theirs.get(name) != digest]:
                raise InputError(
                    f"{self.directory} holds an unfinished screen that differs in its {changed[0]}. "
                    "Repeat that command to finish it, delete that directory, or choose another --out."
                )
            found += 1
            yield number, columns
        if found:
            note = f"Resuming a stopped run: {found:,} of {self.count:,} chunks are already done."
            logging.getLogger("tmib_cont").warning(note)

    def keep(self, number: int, columns: Columns) -> None:
        contents: dict = columns | {FINGERPRINT: np.array(json.dumps(self.fingerprint))}
        write_file(self.directory / f"chunk-{number:08}.npz", lambda draft: np.savez(draft, **contents))

    def discard(self) -> None:
        """Delete the chunks, and the directory too unless it holds other files."""
        for _, path in self._files():
            path.unlink(missing_ok=True)
        clear_drafts(self.directory)
        with suppress(OSError):
            self.directory.rmdir()

    def _files(self) -> Iterator[tuple[int, Path]]:
        for path in self.directory.glob("chunk-*.npz"):
            if match := CHUNK_FILE.fullmatch(path.name):
                yield int(match[1]), path


def _fingerprint(work: Work) -> dict[str, str]:
    """Return a checksum of each input that a chunk depends on, under a name that a message can show."""
    inputs = {
        "case or case options": work.case,
        "faults": work.faults,
        "range or points": (work.parameters, hashlib.sha256(work.values.tobytes()).hexdigest()),
        **{f"{name.replace('_', ' ')} option": value for name, value in vars(work.analysis).items()},
        "estimates": work.estimates,
        "clearing time": work.clearing_time,
        "version of tmib_cont": (__version__, STATUSES, list(METRICS), cut(work)),
    }
    return {name: hashlib.sha256(ascii(value).encode()).hexdigest() for name, value in inputs.items()}
