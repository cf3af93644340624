"""Run a command in the course's own environment, which is built from uv.lock on first use.

    python3 run.py csl-course     open the course
    python3 run.py pytest         run the tests

Only Python and pip are needed. Everything is installed inside this folder, in .uv and .venv.
"""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
UV = "uv==0.13.15"


def find_uv() -> str:
    """The course's own copy of uv, installed if it is missing."""
    home = HERE / ".uv"
    folders = os.pathsep.join(str(home / name) for name in ("bin", "Scripts"))
    if shutil.which("uv", path=folders) is None:
        print("Setting up the course. The first time takes a minute or two.", flush=True)
        # --target also works where the system's Python refuses a plain `pip install`.
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--upgrade", "--target"]
        subprocess.run([*install, str(home), UV], check=False)
    return shutil.which("uv", path=folders) or sys.exit(
        "pip could not install uv; its message is above. Check the connection and try again."
    )


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this file is run by whatever Python is at hand)
        sys.exit("The course needs Python 3.11 or newer; this is " + sys.version.split()[0] + ".")
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    command = [find_uv(), "run", "--frozen", "--project", str(HERE), *sys.argv[1:]]
    if os.name == "posix":
        os.execv(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the command to answer
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main())
