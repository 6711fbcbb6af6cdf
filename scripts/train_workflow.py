"""The `train` step of project.yml, whose default config depends on the corpus."""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    config, name, lang = sys.argv[1:]
    corpus = Path("corpus", name)
    if config == "auto":
        config = "ud_ner" if (corpus / "train" / "ewt.spacy").exists() else "pipeline"
    command = ["spacy", "train", f"configs/{config}.cfg", "--output", f"training/{name}"]
    command += ["--paths.train", f"{corpus}/train", "--paths.dev", f"{corpus}/dev"]
    sys.exit(subprocess.run([sys.executable, "-m", *command, "--nlp.lang", lang]).returncode)
