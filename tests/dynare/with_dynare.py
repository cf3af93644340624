"""Running Dynare itself. `python -m tests.dynare.with_dynare` rewrites the stored results."""

import json
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from csl_course import models

FILES = sorted(Path(__file__).with_name("files").glob("*.mod"))
RESULTS = Path(__file__).parents[1] / "reference" / "mod_files.json"
COURSE_MODELS = {
    **{
        name: getattr(models, name)()
        for name in [
            "brock_mirman",
            "growth",
            "progressive_tax",
            "balanced_growth",
            "rbc_leisure",
            "rbc_log",
            "new_keynesian",
            "unstable_fiscal",
        ]
    },
    "habit": models.balanced_growth(0.4),
    "twin": models.unbalanced_growth(detrended=True),
}
PERIODS = [0, 1, 4, 11]
REPORT = """
for i = 1:M_.orig_endo_nbr
  printf('RESULT %s %.12g\\n', M_.endo_names{i}, oo_.steady_state(i));
end
if isfield(oo_, 'irfs') for name = fieldnames(oo_.irfs)'
  printf('RESULT %s%s\\n', name{1}, sprintf(' %.12g', oo_.irfs.(name{1})([1 2 5 12])));
end end
"""


def is_installed():
    return bool(shutil.which("octave") and shutil.which("dynare-preprocessor"))


def run(text):
    """Each variable's steady state, and its response to each shock, named as in y_e."""
    with TemporaryDirectory() as folder:
        Path(folder, "model.mod").write_text(text, "utf-8")
        command = ["octave", "--no-gui", "--quiet", "--eval", f"dynare model nolog\n{REPORT}"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-1500:] + done.stderr
    lines = [line.split()[1:] for line in done.stdout.splitlines() if line.startswith("RESULT")]
    return {name: list(map(float, values)) for name, *values in lines}


if __name__ == "__main__":
    texts = {path.stem: path.read_text("utf-8") for path in FILES}
    texts |= {name: model.to_mod() for name, model in COURSE_MODELS.items()}
    source = "Dynare 5.3, on tests/dynare/files and on to_mod's. Responses in periods 0, 1, 4, 11."
    rows = [f' "source": "{source}"', *(f' "{n}": {json.dumps(run(t))}' for n, t in texts.items())]
    RESULTS.write_text("{\n" + ",\n".join(rows) + "\n}\n", "utf-8")
