"""Saving a sweep so that no measurement is lost: neither this one, nor one that was in the file before."""

import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from pvmodel.curve import Curve
from pvmodel.errors import InputError
from pvmodel.files.curves import write_curve
from pvpeak.output_files import keep_earlier


def write_both_ways(path: Path, curve: Curve, rising: Sequence[bool]) -> None:
    """As `write_curve`, with a third column by which `analyze` tells the two curves apart."""
    rows = [
        f"{volts!r},{amps!r},{label}\n"
        for label, way in (("reverse", False), ("forward", True))
        for volts, amps, rose in zip(curve.volts.tolist(), curve.amps.tolist(), rising, strict=True)
        if rose == way
    ]
    path.write_text("volts,amps,curve\n" + "".join(rows), "utf-8")


def save(path: Path, write: Callable[[Path], None], curve: Curve) -> None:
    """Have `write` fill `path`. If that fails, the curve is saved among the temporary files."""
    try:
        keep_earlier(path)
        write(path)
    except (OSError, InputError) as error:
        descriptor, rescue = tempfile.mkstemp(prefix="pvpeak-sweep-", suffix=".csv")
        os.close(descriptor)
        write_curve(Path(rescue), curve)
        raise OSError(f"{path} was not written: {error}. The curve is saved in {rescue}") from error
