import re
import tomllib

from tests.support import COURSE


def test_pins_are_the_lock_files():
    packages = tomllib.loads((COURSE / "uv.lock").read_text("utf-8"))["package"]
    locked = {(package["name"], package["version"]) for package in packages}
    text = (COURSE / "binder" / "requirements.txt").read_text("utf-8")
    pins = set(re.findall(r"^([\w.-]+)==(\S+)", text, re.MULTILINE))
    assert pins <= locked, "Run the command at the top of binder/requirements.txt"

    by_name = {package["name"]: package for package in packages}
    needed = {need["name"] for need in by_name["csl-course"]["dependencies"]}
    assert needed <= {name for name, _ in pins}
