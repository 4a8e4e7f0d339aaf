"""What the notebooks call, so that they stay short. None of it is part of rmlib's interface."""

import warnings

import matplotlib.pyplot as plt
from IPython import get_ipython

from rmlib.plots import STYLE

from .page import show_caption

if shell := get_ipython():
    shell.run_line_magic("matplotlib", "inline")
    shell.events.register("post_run_cell", show_caption)
plt.style.use(STYLE)
warnings.filterwarnings("ignore", "IProgress not found")  # we draw no progress bar here
# Among hundreds of simulated pairs a few draw a warning. The tables count those that gave no lag.
warnings.filterwarnings("ignore", r"in \d+ realizations")
