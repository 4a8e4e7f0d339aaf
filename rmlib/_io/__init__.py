"""Read light curves and tables of objects from any file, and write curves."""

from .catalogue import GIVEN, SETTINGS, Entry, check_setting, meanings, read_catalogue, setting
from .column import Column
from .options import KEYWORDS, checked, keyword
from .reader import Curve, as_curve, bands, is_one_curve, read
from .table import Table, chosen
from .writer import check_format, write
