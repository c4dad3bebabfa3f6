"""What a job is expected to take."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Plan:
    """What `dry_run=True` gives. Printed, it is one sentence.

    Attributes:
        frames: The number of pictures.
        tiles: The number of tiles of each channel of one, or 0 if it is not tiled.
        tile_side: The side of their cores in pixels.
        seconds: The wall time on this machine, judged by short trials. None if they could not tell.
        memory: The peak of memory in bytes, apart from the arrays that you pass and get.
        disk: The peak of disk in bytes, with the results.
    """

    frames: int
    tiles: int
    tile_side: int | None
    seconds: float | None
    memory: int
    disk: int
    _sentence: str = field(repr=False)

    def __str__(self) -> str:
        return self._sentence
