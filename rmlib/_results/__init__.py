"""What a fit returns: its samples, its cautions, and how it is saved and loaded."""

from .cautions import about_echo, about_notes, chosen_out, foremost, left_out, ranked
from .correlation import CrossCorrelation
from .cross_checks import about_iccf
from .delay import Delay
from .disc import Disc
from .intercalibration import Intercalibration
from .mass import Mass, black_hole_mass, check_redshift
from .measurement import ESTIMATORS, Measurement, cautions_of
from .posterior import ALLOWANCE, Posterior, about_lines, predict_together
from .probability import DETECTION, FLOOR, Probability
from .telescopes import about_strangers
