"""A console on the local stack whose AWS calls go wrong while a file exists in the given folder.

`expired`: the credentials that were read while it existed are refused. `slow`: CloudWatch Logs does not answer.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

from botocore.exceptions import ClientError

from carrierhook._internal.aws.clients import Aws
from carrierhook_cli._internal.console.opening import listen, open_console
from carrierhook_cli._internal.local.stack import LocalStack, default_folder

folder, local = Path(sys.argv[1]), LocalStack(default_folder())


def open_stack():
    aws, expired = Aws.local(local.endpoint_url), (folder / "expired").exists()

    def before_call(model, **_):
        if expired:
            raise ClientError({"Error": {"Code": "ExpiredTokenException"}}, model.name)
        while model.name == "FilterLogEvents" and (folder / "slow").exists():
            time.sleep(0.05)

    aws.session.events.register("before-call", before_call)
    return replace(local.open(), aws=aws)


with listen(0) as listener:
    open_console(listener, open_stack, open_browser=False)
