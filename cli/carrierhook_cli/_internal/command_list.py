"""Every command, under its heading in `--help`: its module in commands/, and one line about it.

A module is imported only when one of its commands runs, so that `--help` needs none of them.
"""

SECTIONS = {
    "Try it": {
        "demo": ("demo", "Show what carrierhook does, on a temporary local stack."),
        "local": ("local", "A local stack that stays running."),
        "send": ("send", "Send a callback to the stack, with the right credential."),
        "parse": ("parse", "Print the events that a body would give."),
        "types": ("types", "Print a Python module that types every event."),
    },
    "Set up": {
        "init": ("init", "Write the SAM project into a folder."),
        "configure": ("configure", "Store a carrier's API credentials, after one test login."),
        "register": ("register", "Point the carriers at this stack."),
        "unregister": ("register", "Remove the listeners that point at this stack, and no others."),
        "sigfox": ("sigfox", "Payload configs, codecs and profiles."),
    },
    "Find and export": {
        "console": ("console", "Open the web console: the fleet, its readings, a map and live events."),
        "devices": ("devices", "List the devices."),
        "device": ("devices", "Show one device and its timeline."),
        "readings": ("readings", "Show a device's values over time."),
        "usage": ("usage", "Show what the lines have used in their billing cycles."),
        "plan": ("plan", "List the service plans, and state their allowances."),
        "events": ("events", "Search the events, and export them."),
        "request": ("request", "Show a request's outcome for each device."),
        "tail": ("tail", "Follow the events on the bus, until Ctrl-C."),
        "messages": ("messages", "Search the stored messages, newest first."),
        "message": ("messages", "Show a stored message and its events."),
    },
    "Act on devices": {
        "sync": ("sync", "Sync the carriers' device lists now."),
        "tag": ("tag", "Put your own facts on devices, such as customer and site."),
        "line": ("line", "Activate, suspend, restore, deactivate or change lines."),
        "sms": ("sms", "Send an SMS to devices."),
        "nidd": ("nidd", "Send non-IP data to one NB-IoT device."),
        "locate": ("locate", "Ask where devices are."),
        "firmware": ("firmware", "Schedule a firmware upgrade."),
        "commands": ("commands", "List the commands that were given."),
        "command": ("commands", "Show a command, and its outcome for each device."),
        "watch": ("watch", "Get an event when a device goes quiet, reads wrong or strays."),
        "incidents": ("incidents", "List what the watches have found."),
        "incident": ("incidents", "Acknowledge an incident."),
        "destination": ("destination", "Send events to a webhook, Slack, Teams or e-mail."),
        "downlink": ("downlink", "Sigfox downlinks."),
    },
    "On call": {
        "doctor": ("doctor", "Check the stack, and name the next step for each problem."),
        "diagnose": ("diagnose", "Say why a device is offline, with the evidence."),
        "logs": ("logs", "Show the functions' latest log lines."),
        "refused": ("refused", "List what the stack turned away, and why."),
        "dead-letters": ("dead_letters", "List or redrive the events that a function gave up on."),
        "replay": ("replay", "Publish stored messages again."),
        "rotate": ("rotate", "Change the callback credentials, here and at the carriers."),
    },
}
MODULES = {name: module for section in SECTIONS.values() for name, (module, _) in section.items()}
