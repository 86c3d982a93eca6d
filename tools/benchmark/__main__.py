"""Time dgl beside its peers on a DIMACS graph: python tools/benchmark FILE [--help].

The peers go into an environment of their own, build/benchmark, with a fresh build of this tree.
With --here, the running Python is used as it is.
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PEERS = ["scipy", "networkit", "igraph", "networkx", "routingkit-cch", "pyroutingkit", "pandana"]
# The working folder is kept off the path: in a clone, it has a dgl that may not be built.
REPORT = "import sys; del sys.path[0]; from benchmark.report import main; main()"


def prepare() -> Path:
    home = ROOT / "build" / "benchmark"
    python = home / "bin" / "python"
    if not python.exists():
        venv.create(home, with_pip=True)
    install = [python, "-m", "pip", "install", "--quiet", f"{ROOT}[all]", *PEERS]
    subprocess.run(install, check=True, stdout=sys.stderr)
    return python


if __name__ == "__main__":
    arguments = [each for each in sys.argv[1:] if each != "--here"]
    as_it_is = not arguments or {"--here", "--help", "-h"} & set(sys.argv)
    python = sys.executable if as_it_is else prepare()
    line = [python, "-c", REPORT, *arguments]
    status = subprocess.call(line, env={**os.environ, "PYTHONPATH": str(ROOT / "tools")})
    sys.exit(status if status >= 0 else f"the benchmark died of signal {-status}")
