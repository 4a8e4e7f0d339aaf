"""Read light curves and tables of objects from any file, and write curves."""

from .catalogue import GIVEN, SETTINGS, Entry, meanings, read_catalogue, setting
from .column import Column
from .objects import IDENTIFIERS
from .options import KEYWORDS, checked, keyword
from .reader import Curve, as_curve, bands, is_one_curve, read
from .table import Table
from .writer import check_format, write
