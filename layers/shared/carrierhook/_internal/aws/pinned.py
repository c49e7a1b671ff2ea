"""The one version of botocore whose insides `ca_bundle` and `raw_batches` may lean on."""

import botocore

# A test keeps this equal to the layer's requirements.txt.
PINNED_BOTOCORE = "1.43.106"


def botocore_is_pinned() -> bool:
    """False with any other version, such as one that the CLI was installed with. Calls then take the ordinary way."""
    return bool(botocore.__version__ == PINNED_BOTOCORE)
