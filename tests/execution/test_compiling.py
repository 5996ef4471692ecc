import os
import subprocess
import sys

CALLER = """
import logging
from callee import value
from eigenwave.execution.compiling import kernel

@kernel
def call():
    return value()

logging.basicConfig(level="INFO")
print(call())
"""
CALLEE = "from eigenwave.execution.compiling import routine\n@routine\ndef value(): return {}\n"


def test_the_cache_is_used_and_follows_a_callee_in_another_file(tmp_path):
    def run():
        environment = os.environ | {"EIGENWAVE_CACHE": str(tmp_path / "cache")}
        command = [sys.executable, "-B", tmp_path / "caller.py"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        return int(done.stdout), "compiling" in done.stderr

    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    assert [run(), run()] == [(1, True), (1, False)]
    (tmp_path / "callee.py").write_text(CALLEE.format(2))
    assert run() == (2, True)
    for file in (tmp_path / "cache/kernels").iterdir():
        file.write_bytes(file.read_bytes()[:-10])
    assert run() == (2, True)
