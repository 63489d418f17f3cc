"""A measurement in a process of its own, which inherits no memory, cache or thread count."""

import json
import subprocess
import sys
from pathlib import Path


def call_isolated(module, function, *arguments, env=None):
    """Return what a function of a module returns. Arguments and answer are JSON values."""
    code = f"import json, {module} as m; print('\\n' + json.dumps(m.{function}(*{arguments!r})))"
    root = Path(__file__).parents[1]
    output = subprocess.check_output([sys.executable, "-c", code], cwd=root, env=env, text=True)
    return json.loads(output.splitlines()[-1])
