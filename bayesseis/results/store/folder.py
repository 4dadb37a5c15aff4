"""The run folder: where each file lies, and which of an earlier run's results may stay."""

import json
import platform
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from bayesseis import __version__
from bayesseis.errors import InputError
from bayesseis.io.file_names import file_stem
from bayesseis.io.storage import FORMAT_VERSION, TEMPORARY, check_version, write_text
from bayesseis.jobs.job import Job
from bayesseis.jobs.store import Store
from bayesseis.results.store.cell_file import Header, read_header

FORMAT = "bayesseis run"
LOG_TITLE = f"{FORMAT} log, format version {FORMAT_VERSION}\n"
_PACKAGES = ("numpy", "scipy", "numba", "llvmlite", "emcee", "arviz", "obspy", "xarray", "h5py", "h5netcdf", "mpi4py")


@dataclass(frozen=True)
class OutputFolder(Store):
    """The folder of any job but a run."""

    def check(self) -> None:
        if self.path.is_file() or RunFolder(self.path).manifest.exists():
            kind = "file" if self.path.is_file() else "run"
            raise InputError(f"{self.path} is a {kind}; give --out a folder of its own")


@dataclass(frozen=True)
class RunFolder(Store):
    """The store of a run, whose finished tasks are its cells' files."""

    log_name: str = "run.log"

    @property
    def lock(self) -> Path:
        return self.path / ".lock"

    @property
    def manifest(self) -> Path:
        return self.path / "run.json"

    @property
    def summary(self) -> Path:
        return self.path / "summary.csv"

    @property
    def model(self) -> Path:
        return self.path / "model.nc"

    @property
    def fast_axes(self) -> Path:
        return self.path / "anisotropy.png"

    @property
    def report(self) -> Path:
        return self.path / "report.html"

    @property
    def region(self) -> Path:
        return self.path / "region.nc"

    @property
    def stop(self) -> Path:
        return self.path / "run.stop"

    @property
    def plots(self) -> Path:
        return self.path / "plots"

    @property
    def cross_validation(self) -> Path:
        return self.path / "cross-validation"

    def comparison(self, other: str) -> Path:
        return self.path / "compare" / file_stem(other[:60] or "other")

    def checkpoint(self, name: str) -> Path:
        return self.path / "checkpoints" / f"{file_stem(name)}.npz"

    @property
    def lateral(self) -> Path:
        return self.path / "lateral.nc"

    def first_pass(self, name: str) -> Path:
        return self.path / "first-pass" / f"{file_stem(name)}.npz"

    def moments(self, name: str) -> Path:
        return self.path / "moments" / f"{file_stem(name)}.npz"

    def cell(self, name: str) -> Path:
        return self.path / "cells" / f"{file_stem(name)}.nc"

    def previous(self, name: str) -> Path:
        return self.path / "previous" / self.cell(name).name

    def figure(self, name: str) -> Path:
        return self.path / "figures" / f"{file_stem(name)}.png"

    def read_manifest(self) -> dict[str, Any]:
        manifest = self._manifest()
        if manifest is None:
            problem = "has no readable run.json" if self.path.is_dir() else "is not a folder"
            raise InputError(
                f"{self.path} is not a bayesseis run: it {problem}; name the folder that `bayesseis run` wrote"
            )
        check_version(self.manifest, manifest.get("format_version"))
        return manifest

    def check(self) -> None:
        super().check()
        if self._manifest() is not None:
            self.read_manifest()
            return
        with suppress(OSError), self.log.open(encoding="utf-8", errors="replace") as log:
            if log.readline(200) == LOG_TITLE:
                return  # a run that lost its run.json
        for entry in sorted(self.path.iterdir()) if self.path.exists() else ():
            if not entry.match(TEMPORARY) and entry.name not in (".DS_Store", self.lock.name):
                raise InputError(
                    f"{self.path} holds {entry.name} and is not a bayesseis run; give --out a new or empty folder"
                )

    def start(self, description: Mapping[str, Any]) -> None:
        """Write run.json, and remove what describes an earlier job. The folder must be `held`."""
        manifest = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "started": datetime.now(UTC).isoformat(timespec="seconds"),
            **description,
            "versions": _versions(),
        }
        with self.writing():
            write_text(self.manifest, json.dumps(manifest, indent=2) + "\n")  # first: it marks the folder as a run
            if not self.log.exists():
                write_text(self.log, LOG_TITLE)
            for folder in (self.path / "cells", self.path / "figures"):
                folder.mkdir(exist_ok=True)
            for stale in (self.summary, self.model, self.fast_axes, self.report, *self.path.glob(f"*/{TEMPORARY}")):
                stale.unlink(missing_ok=True)

    def keep_valid(self, fingerprints: Mapping[str, str], linear_only: bool, job: Job) -> tuple[dict[str, Header], int]:
        """Leave in cells/ only results that this run asks for. Returns those, and how many were put aside.

        A posterior that no longer applies cost too much to delete: it waits in previous/, and comes back if asked for.
        """
        paths = list(self.path.glob("cells/*.nc"))
        found = {paths[number].name: header for number, header in job.chores(read_header, paths) if header}
        shelved_names = {path.name for path in self.path.glob("previous/*.nc")}
        present = {path.name for path in paths} | {f"{path.stem}.nc" for path in self.path.glob("figures/*.png")}
        valid, put_aside = {}, 0
        for name, fingerprint in fingerprints.items():
            path = self.cell(name)
            header = found.pop(path.name, None)
            if header is not None and header.answers(fingerprint, linear_only):
                valid[name] = header
                continue
            if path.name not in present and path.name not in shelved_names:  # a cluster's disk is slow to say so
                continue
            shelved = self.previous(name)
            earlier = read_header(shelved)
            if earlier is not None and earlier.answers(fingerprint, linear_only):
                valid[name] = earlier
                shelved = shelved.replace(path.with_name(TEMPORARY.replace("*", "returning")))
            put_aside += self._put_aside(path, header)
            if name in valid:
                shelved.replace(path)
        for file_name, header in found.items():
            path = self.path / "cells" / file_name
            if path == self.cell(header.summary["cell"]):  # a user's copy under another name is left alone
                put_aside += self._put_aside(path, header)
        return valid, put_aside

    def _put_aside(self, path: Path, header: Header | None) -> bool:
        (self.path / "figures" / f"{path.stem}.png").unlink(missing_ok=True)
        if header is None or header.linear_only:
            path.unlink(missing_ok=True)
            return False
        (self.path / "previous").mkdir(exist_ok=True)
        path.replace(self.path / "previous" / path.name)
        return True

    def _manifest(self) -> dict[str, Any] | None:
        try:
            manifest = json.loads(self.manifest.read_bytes())
        except (OSError, ValueError):
            return None
        return manifest if isinstance(manifest, dict) and manifest.get("format") == FORMAT else None


def _versions() -> dict[str, str]:
    versions = {"bayesseis": __version__, "python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions
