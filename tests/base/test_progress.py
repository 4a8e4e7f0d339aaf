"""Progress shows on a terminal, which needs a process of its own."""

import os
import subprocess
import sys

import pytest


def test_progress_shows_on_a_terminal_only():
    pty = pytest.importorskip("pty")
    termios = pytest.importorskip("termios")
    command = [sys.executable, "-c", "import rmlib; rmlib.measure(*rmlib.example(), draws=8)"]
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    subprocess.run(command, stderr=terminal, timeout=200)
    os.write(terminal, b".")
    assert b"measuring: 0 of 4" in os.read(screen, 9999)
    assert subprocess.run(command, capture_output=True, timeout=200).stderr == b""
