"""What a fit returns: its samples, its cautions, and how it is saved and loaded."""

from .cautions import about_notes, foremost, left_out, ranked
from .correlation import CrossCorrelation
from .delay import Delay
from .disc import Disc
from .intercalibration import Intercalibration
from .mass import black_hole_mass, check_redshift
from .measurement import DETECTION, ESTIMATORS, Measurement, cautions_of
from .posterior import Posterior, about_lines, is_bounded, predict_together
from .telescopes import about_strangers
