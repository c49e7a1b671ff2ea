"""Serves both simulated carriers: `python -m carrierhook_cli.simulated PORT`."""

import sys

from carrierhook_cli.simulated import sigfox, thingspace
from carrierhook_cli.simulated.server import make_server

carriers = {thingspace.BASE_PATH: thingspace.SimulatedThingSpace(), sigfox.BASE_PATH: sigfox.SimulatedSigfox()}
make_server(carriers, int(sys.argv[1])).serve_forever()
