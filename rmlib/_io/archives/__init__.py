"""What archives' tables mean. Most are described as data, in ``described``. Those that need
arithmetic have a module, whose ``adapt`` leaves any other table alone."""

from ..table import Table
from . import alerts, described, gaia, ogip, stripe82, wise, ztf


def adapt(table: Table) -> None:
    for module in (ogip, ztf, alerts, gaia, wise, stripe82):
        module.adapt(table)
    for archive in described.ARCHIVES:
        archive.adapt(table)
