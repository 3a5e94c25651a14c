"""Part of `make reference`: copy the last run's results into figures/reference/."""

import json
import shutil
from pathlib import Path

from wpcn.locations import REFERENCE

if __name__ == "__main__":
    shutil.copy("results/provenance.json", REFERENCE)
    for study in json.loads(Path("results/provenance.json").read_bytes())["studies"]:
        for suffix in "csv", "pdf", "png":
            shutil.copy(f"figures/{study}.{suffix}", REFERENCE)
    # That verdict and those notes are on the reference which is being replaced.
    claims = json.loads(Path("results/claims.json").read_bytes())
    kept = [claim | {"settings_note": None} for claim in claims if claim["id"] != "reference"]
    text = json.dumps(kept, indent=2, ensure_ascii=False)
    (REFERENCE / "claims.json").write_text(f"{text}\n", encoding="utf-8")
