"""Use the built wheel as a new user would: in a clean environment, outside the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]


def test_wheel(tmp_path):
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("RMLIB", "PYTHON"))}
    environment |= {"RMLIB_OFFLINE": "1", "XDG_CACHE_HOME": str(tmp_path / "cache")}

    def run(*command):
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    # Build from a copy, so that no stale build folder can supply a missing file.
    source, scripts = tmp_path / "source", tmp_path / "venv" / "bin"
    shutil.copytree(ROOT / "rmlib", source / "rmlib", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    run(sys.executable, "-m", "build", "--wheel", "--outdir", "dist", source)
    run(sys.executable, "-m", "venv", "venv")
    (wheel,) = (tmp_path / "dist").iterdir()
    run(scripts / "pip", "install", "--no-compile", "--constraint", ROOT / "constraints.txt", wheel)
    installed = run(scripts / "pip", "freeze").lower()
    assert not any(name in installed for name in ("jupyter", "sphinx", "dask", "distributed"))

    # Permissions do not stop root, but nobody can write into a __pycache__ that is a file.
    (package,) = (tmp_path / "venv").glob("lib/*/site-packages/rmlib")
    for module in list(package.rglob("__init__.py")):
        module.with_name("__pycache__").touch()

    rmlib = scripts / "rmlib"
    lag = json.loads(run(rmlib, "lag", "--example", "--json", "--report", "lag.html"))
    assert abs(lag["lines"][0]["median_lag"] - 5) < 0.3
    assert (tmp_path / "lag.html").stat().st_size > 50_000
    assert list((tmp_path / "cache").rglob("*.nbi")), "the kernels were not cached"
    assert "STAND-IN" in run(rmlib, "reproduce", "baseline", "--profile", "quick", "--jobs", "2")
    assert "coverage" in run(rmlib, "calibrate", "--example", "--realizations", "6", "--jobs", "2")

    # A script with no `if __name__` guard, under the start method of macOS and Windows.
    (tmp_path / "script.py").write_text(
        "import multiprocessing, rmlib\n"
        "multiprocessing.set_start_method('spawn')\n"
        "print(rmlib.calibrate(*rmlib.example(), realizations=2, jobs=2).failed.sum())\n"
    )
    assert run(scripts / "python", "script.py") == "0\n"

    # The manual's visible code, in an empty folder, with only what its pages say to install.
    (wanted,) = re.findall(r'pip install \. "(.+?)"', "".join(cells("tutorial", "markdown")))
    pins = "--constraint", ROOT / "constraints.txt"
    run(scripts / "pip", "install", "--no-compile", *pins, wanted, "ipykernel")
    peers = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "book" / "peers.md").read_text("utf-8"))
    pages = {"tutorial": cells("tutorial"), "recipes": cells("recipes"), "peers": peers}
    for name, code in pages.items():
        # `make book` has run them at their full size.
        code = [re.sub(r'(realizations(?:=|": ))\d+', r"\g<1>6", cell) for cell in code]
        (folder := tmp_path / name).mkdir()
        shown = in_jupyter(code, scripts / "python", folder, environment)
        figures = (
            sum('"figure"' in text for text in cells(name, part="metadata"))
            if name != "peers"
            else 0
        )
        assert sum("image/png" in output.get("data", {}) for output in shown) == figures


def cells(name, kind="code", part="source"):
    """What a reader sees of a page's cells of this kind."""
    every = nbformat.read(ROOT / "book" / f"{name}.ipynb", 4).cells
    shown = [cell for cell in every if cell.cell_type == kind and not cell.metadata.get("tags")]
    return [cell.source if part == "source" else json.dumps(cell.metadata) for cell in shown]


def in_jupyter(code, python, folder, environment):
    """Run these cells in order in a new kernel of that Python, and give all their outputs."""
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, code)))
    manager = AsyncKernelManager()
    manager.kernel_spec.argv = [str(python), "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    client = NotebookClient(notebook, km=manager, timeout=600)
    client.execute(cwd=str(folder), env=environment, cleanup_kc=True)
    return [output for cell in notebook.cells for output in cell.outputs]
