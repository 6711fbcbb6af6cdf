"""Stop a workflow whose variable spaCy has changed: it reads `--vars.version 1.10` as 1.1.

The steps see only the changed value, so this looks at the command that the user typed.
"""

import re
import sys
from contextlib import suppress

import psutil

DECIMAL_VARIABLE = re.compile(r"--vars\.(\w+)[ =](\d+\.\d+)(?!\S)")

if __name__ == "__main__":
    for process in psutil.Process().parents():
        with suppress(psutil.Error):
            if "project" not in process.cmdline():
                continue
            for name, typed in DECIMAL_VARIABLE.findall(" ".join(process.cmdline())):
                if str(float(typed)) != typed:
                    sys.exit(
                        f"spaCy reads --vars.{name} {typed} as the number {float(typed)}. "
                        f"Write {typed}.0, which is the same version."
                    )
