"""Run Python with these arguments. On Windows, spaCy leaves a step's quotes in them."""

import subprocess
import sys


def unquoted(argument: str) -> str:
    is_quoted = len(argument) > 1 and argument[0] == argument[-1] == '"'
    return argument[1:-1] if is_quoted else argument


if __name__ == "__main__":
    sys.exit(subprocess.run([sys.executable, *map(unquoted, sys.argv[1:])]).returncode)
