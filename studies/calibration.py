"""`calibrate` with its defaults on the AGNs that have published lags, beside their real errors."""

import rmlib

from .common import Rows, presets, study
from .observed import GRIER, LINES, curves_of

AGNS = "Mrk 335", *GRIER, "Arp 151"
REALIZATIONS = 40


def one(name: str) -> Rows:
    found = rmlib.measure(*curves_of(name))
    table = rmlib.calibrate(found, realizations=REALIZATIONS, jobs=1)
    return table.reset_index().to_dict(orient="records")


if __name__ == "__main__":
    settings = {"realizations": REALIZATIONS, "files": {name: LINES[name] for name in AGNS}}
    study("calibration", one, AGNS, settings | presets("standard", "flexible"))
