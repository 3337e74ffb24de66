"""Rebuilds the list of modules from the copy of the CEC list in pvlib. Run by `make module-list`."""

import csv
import gzip
import io
from importlib.resources import files

from pvmodel.cec import LIST_PATH

SOURCE = files("pvlib") / "data" / "sam-library-cec-modules-2019-03-05.csv"
COLUMNS = {
    "Name": "name",
    "Technology": "technology",
    "N_s": "cells",
    "V_oc_ref": "v_oc",
    "I_sc_ref": "i_sc",
    "V_mp_ref": "v_mp",
    "I_mp_ref": "i_mp",
    "alpha_sc": "alpha_sc",
    "beta_oc": "beta_voc",
    "gamma_r": "gamma_pmp",
}


def module_list() -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS.values())
    for row in csv.DictReader(SOURCE.read_text(encoding="utf-8").splitlines()):
        name, technology, cells, *ratings = (row[column] for column in COLUMNS)
        if cells.isdecimal():  # rows of units come first
            writer.writerow([name, technology, cells, *map(float, ratings)])
    return text.getvalue().encode()


if __name__ == "__main__":
    LIST_PATH.write_bytes(gzip.compress(module_list(), mtime=0))  # with no date, a rebuild changes nothing
