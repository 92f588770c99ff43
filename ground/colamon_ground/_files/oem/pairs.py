"""Gather the ephemerides of a run, and give the relative estimates of every pair in time order."""

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import combinations, groupby, islice
from operator import itemgetter
from pathlib import PurePath
from typing import Any

import numpy as np

from colamon._library.frames import hill_from_inertial
from colamon_ground._cdm.syntax import Field
from colamon_ground._files.dates import CONVERTIBLE, Clock, iso
from colamon_ground._files.entry import Entry, Remark
from colamon_ground._files.oem import frames
from colamon_ground._files.oem.message import Segment, read_segments
from colamon_ground._files.oem.series import Spool
from colamon_ground._files.oem.track import Gap, Samples, Track
from colamon_ground._files.oem.xml_form import as_kvn

_IN_MEMORY = 1024  # estimates, of all pairs together
_LEAST_BLOCK = 16
_MOST_FAULTS = 10  # named, of one message
_TOLERABLE = 0.5  # of the pair's largest sigma: an error of interpolation below this is added to the covariance
_LOWER = np.tril_indices(6)
_CAUSES = {
    Gap.OUTSIDE: "lie outside the usable states of one of the two",
    Gap.NO_COVARIANCE: "do not lie between two covariances, at most an orbit apart, of the other object",
    Gap.COARSE: "fall between states too far apart to interpolate within the sigmas; write both on one grid",
}


class Fleet:
    """`sigma` stands for the relative covariance, or for that of the one object that has none."""

    def __init__(self, clock: Clock, sigma: list[float] | None, with_earth_angle: bool) -> None:
        self.messages = 0
        self.progress: float | None = None  # of the pairing, once it has begun
        self.bystanders: set[str] = set()  # files that hold something else to assess
        self._clock, self._sigma, self._with_earth_angle = clock, sigma, with_earth_angle
        self._spool = Spool()
        self._tracks: list[Track] = []

    def __enter__(self) -> "Fleet":
        return self

    def __exit__(self, *_: object) -> None:
        self._spool.close()

    def read(self, file: str, fields: Iterable[Field], *, xml: bool) -> Iterator[ValueError]:
        """Take in one message, and yield its faults."""
        self.messages += 1
        objects: dict[str, list[Segment]] = {}
        faults = 0
        try:
            for segment in read_segments(file, as_kvn(fields) if xml else fields, self._spool):
                if not isinstance(segment, ValueError):
                    objects.setdefault(segment.name or PurePath(file).stem, []).append(segment)
                elif (faults := faults + 1) <= _MOST_FAULTS:
                    yield segment
            if faults > _MOST_FAULTS:
                yield ValueError(f"{file}: has {faults - _MOST_FAULTS:,} more faults")
        finally:
            for name, segments in objects.items():
                self._add(Track(file, name, segments))

    def entries(self) -> Iterator[Entry | Remark | ValueError]:
        if len(self._tracks) == 1:
            (only,) = self._tracks
            text = f"{only.file}: the ephemeris of {only.name!r} has no other to pair with; give two files or more"
            yield Remark(text, doubt=False) if only.file in self.bystanders else ValueError(text)
        self._tell_names_apart()
        bare = [track for track in self._tracks if not (self._sigma or track.count("covariances"))]
        for track in bare if len(self._tracks) > 1 else ():
            yield ValueError(f"{track.file}: has no covariance; give the relative state's sigmas with --sigma POS,VEL")
        pairs = []
        for chief, deputy in combinations([track for track in self._tracks if track not in bare], 2):
            if problem := _mismatch([*chief.segments, *deputy.segments]):
                yield ValueError(problem)
            else:
                pairs.append(_Pair(chief, deputy, self._sigma, self._with_earth_angle))
        if pairs:
            yield from self._merged(pairs)
        for pair in pairs:
            yield from pair.omissions()

    def _merged(self, pairs: list["_Pair"]) -> Iterator[Entry]:
        start, stop = min(pair.start for pair in pairs), max(pair.stop for pair in pairs)
        if pairs[0].system not in CONVERTIBLE:
            self._clock.system = pairs[0].system
        block = max(_IN_MEMORY // len(pairs), _LEAST_BLOCK)
        for time, pair, estimate in heapq.merge(*(pair.estimates(block) for pair in pairs), key=itemgetter(0)):
            self.progress = (time - start) / max(stop - start, 1)
            estimate["t"] = self._clock.seconds(time)
            date = iso(time, pair.system)
            yield Entry(f"{pair.where} at {date}", estimate, date)

    def _add(self, track: Track) -> None:
        """Messages of one name that follow each other in time are one object's."""
        for known in self._tracks:
            apart = known.stop <= track.start < track.stop or track.start < track.stop <= known.start
            if known.name == track.name and apart:
                known.segments = sorted([*known.segments, *track.segments], key=lambda segment: segment.start)
                return
        self._tracks.append(track)

    def _tell_names_apart(self) -> None:
        counts = Counter(track.name for track in self._tracks)
        for number, track in enumerate(self._tracks, start=1):
            if counts[track.name] > 1:
                track.name = f"{track.name} ({number})"


def _mismatch(segments: list[Segment]) -> str | None:
    first = segments[0]
    for other in segments:
        if frames.family(other.frame) != frames.family(first.frame):
            return (
                f"{other.where}: REF_FRAME: {other.frame} differs from {first.frame} at {first.where}, and converting "
                "it takes Earth-orientation data; write both in one frame"
            )
        if other.frame_epoch != first.frame_epoch:
            return f"{other.where}: REF_FRAME_EPOCH: differs from that at {first.where}; write both in one frame"
        if other.system != first.system and not {other.system, first.system} <= set(CONVERTIBLE):
            return (
                f"{other.where}: TIME_SYSTEM: {other.system} differs from {first.system} at {first.where}; "
                "only UTC, TAI, GPS and TT are converted"
            )
    return None


class _Pair:
    def __init__(self, chief: Track, deputy: Track, sigma: list[float] | None, with_earth_angle: bool) -> None:
        self._tracks, self._with_earth_angle = (chief, deputy), with_earth_angle
        self.where = f"{chief.file} and {deputy.file}" if chief.file != deputy.file else chief.file
        self.start, self.stop = max(chief.start, deputy.start), min(chief.stop, deputy.stop)
        self._frame, system = chief.segments[0].frame, chief.segments[0].system
        self.system = "UTC" if system in CONVERTIBLE else system
        self._own = [track.count("covariances") > 0 for track in self._tracks]  # whose covariances are used
        if sigma and all(self._own):
            self._own = [False, False]
        self._added = np.diag(np.square(sigma or np.zeros(6)))
        self._gaps: Counter[int] = Counter()
        self._first: dict[int, int] = {}

    def estimates(self, block: int) -> Iterator[tuple[int, "_Pair", dict[str, Any]]]:
        merged: Iterator[int]
        if any(self._own):
            merged = heapq.merge(*(track.epochs("covariances") for track in self._tracks))
        else:  # the denser of the two is the better one to interpolate
            merged = min(self._tracks, key=lambda one: one.count("states") / (one.stop - one.start + 1)).epochs(
                "states"
            )
        epochs = (time for time, _ in groupby(merged))
        while times := list(islice(epochs, block)):
            chief, deputy = (t.at(times, with_covariance=own) for t, own in zip(self._tracks, self._own, strict=True))
            yield from ((time, self, estimate) for time, estimate in self._relative(times, chief, deputy))

    def omissions(self) -> Iterator[Remark | ValueError]:
        for gap, first in self._first.items():
            if gap != Gap.NONE:
                text = (
                    f"{self.where}: {self._gaps[gap]:,} of {self._gaps.total():,} epochs, "
                    f"from {iso(first, self.system)}, were left out: they {_CAUSES[Gap(gap)]}"
                )
                refused = gap == Gap.COARSE or not self._gaps[Gap.NONE]
                yield ValueError(text) if refused else Remark(text, doubt=False)

    def _relative(self, times: list[int], chief: Samples, deputy: Samples) -> Iterator[tuple[int, dict[str, Any]]]:
        gaps = np.where(chief.gaps == Gap.NONE, deputy.gaps, chief.gaps)
        errors = np.hypot(chief.errors, deputy.errors).reshape(-1, 2, 3)
        covs = chief.covs + deputy.covs
        spread = (np.diagonal(covs, axis1=1, axis2=2) + np.diag(self._added)).reshape(-1, 2, 3).sum(axis=2)
        gaps[(gaps == Gap.NONE) & ((errors**2).sum(axis=2) > _TOLERABLE**2 * spread).any(axis=1)] = Gap.COARSE
        for time, gap in zip(times, gaps.tolist(), strict=True):
            self._gaps[gap] += 1
            self._first.setdefault(gap, time)
        if not (rows := np.flatnonzero(gaps == Gap.NONE)).size:
            return
        times, states = [times[row] for row in rows], chief.states[rows]
        to_hill = hill_from_inertial(states)
        relative = np.einsum("nij,nj->ni", to_hill, deputy.states[rows] - states)
        covs = covs[rows] + errors[rows].reshape(-1, 6, 1) ** 2 * np.eye(6)
        covs = to_hill @ covs @ to_hill.swapaxes(1, 2) + self._added
        columns = {"state": relative, "cov": covs[:, *_LOWER], "chief_state": states}
        if self._with_earth_angle:
            columns["chief_state"] = np.einsum("nij,nj->ni", frames.to_pole_of_date(self._frame, times), states)
            columns["earth_angle"] = frames.earth_angles(self._frame, times)
        names = {"chief": self._tracks[0].name, "deputy": self._tracks[1].name}
        seq = self._gaps[Gap.NONE] - len(times)
        for index, values in enumerate(zip(*(column.tolist() for column in columns.values()), strict=True)):
            yield times[index], {**names, "seq": seq + index, **dict(zip(columns, values, strict=True))}
