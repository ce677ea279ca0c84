"""Take the formulation as it stands for the shipped one, so that the check must agree with it: `make fingerprints`."""

import json

from wagonflow.formulation import edits

if __name__ == "__main__":
    edits.FINGERPRINTS.write_text(json.dumps(edits.fingerprints(), indent=1) + "\n", "utf-8")
