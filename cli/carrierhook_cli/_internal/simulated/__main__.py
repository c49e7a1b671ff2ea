"""Serves both simulated carriers: `python -m carrierhook_cli._internal.simulated PORT`."""

import sys
import threading

from carrierhook_cli._internal.simulated import sigfox, thingspace
from carrierhook_cli._internal.simulated.server import make_server

verizon = thingspace.SimulatedThingSpace()
threading.Thread(target=verizon.outbox.deliver_forever, args=(verizon.listeners.tell,), daemon=True).start()
carriers = {thingspace.BASE_PATH: verizon, sigfox.BASE_PATH: sigfox.SimulatedSigfox()}
make_server(carriers, int(sys.argv[1])).serve_forever()
