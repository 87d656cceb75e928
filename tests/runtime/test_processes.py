import subprocess
import sys

# In a process of its own, since it starts a server and makes threads switch all the time.
MANY_JOBS_AT_ONCE = """
import os, sys
from concurrent.futures import ThreadPoolExecutor
from pipeline_lib.runtime.processes import succeeds_apart

sys.setswitchinterval(1e-6)
with ThreadPoolExecutor(8) as pool:
    print(*pool.map(lambda code: succeeds_apart(os._exit, code), [0, 0, 0, 1] * 25))
"""


def test_each_job_gets_its_own_exit_code_however_many_end_together():
    command = [sys.executable, "-c", MANY_JOBS_AT_ONCE]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert said.split() == ["True", "True", "True", "False"] * 25
