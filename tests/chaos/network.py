"""Takes the place of the sockets under boto3 and `requests`, and puts the faults there.

So the SDK's own retries and the clients' own timeouts apply. AWS calls go to MiniStack's handlers and carrier calls
to the simulated carriers, all in this process: no request leaves it.
"""

import io
import json
import re
import threading
from email.message import Message
from functools import partial
from urllib.parse import parse_qs, parse_qsl, urlsplit

import requests
from botocore.awsrequest import AWSResponse
from botocore.exceptions import ReadTimeoutError
from botocore.httpsession import URLLib3Session
from botocore.signers import RequestSigner
from botocore.useragent import UserAgentString
from urllib3 import HTTPResponse

from carrierhook_cli._internal.simulated.server import Call, Reply
from tests.chaos import clock
from tests.chaos.faults import GATEWAY_AFTER, GATEWAY_BEFORE, NO_CONNECTION, REPLY_LOST, TOO_MANY

_THROTTLED = {"dynamodb": "ProvisionedThroughputExceededException", "events": "ThrottlingException"}
_COMMANDS = ("/suspend", "/restore", "/deactivate", "/plan", "/customFields", "/sms")


class Network:
    def __init__(self, faults, services, carriers):
        self.faults, self.services, self.carriers = faults, services, carriers
        self.on_event = self.on_write = lambda _: None
        self.trace = None
        self.after_a_carrier_call = lambda: None
        self.on_call = self.fate_of_command = lambda *_: None
        self.watch = lambda _text: None
        """Is shown all that is sent to AWS, other than to Secrets Manager and Parameter Store."""
        # Signatures and user agents would take a fifth of the run's time, and nothing here reads them.
        RequestSigner.handler = lambda signer, request, **_: request.headers.add_header("service", signer.signing_name)
        UserAgentString.to_string = lambda _: "fault run"
        URLLib3Session.send = lambda session, request: self._to_aws(request, session._timeout.read_timeout)
        requests.adapters.HTTPAdapter.send = lambda _, request, timeout, **__: self._to_carrier(request, timeout)

    def _to_aws(self, request, patience):
        headers = {name.lower(): _text(value) for name, value in request.headers.items()}
        service = headers["service"]
        body = request.body.read() if hasattr(request.body, "read") else request.body or b""
        call = request.method, urlsplit(request.url), headers, body.encode() if isinstance(body, str) else body
        if clock.process() is clock.OUTSIDE:
            reply = self._answer(service, *call)
        else:
            self.on_call(clock.process().invocation.function_name, service, *call)
            reply = self._suffer(service, call, patience)
        if reply is None:
            raise ReadTimeoutError(endpoint_url=request.url)
        status, headers, body = reply
        headers = {name: value for name, value in headers.items() if name != "x-amz-crc32"}
        return AWSResponse(request.url, status, headers, HTTPResponse(io.BytesIO(body), preload_content=False))

    def _suffer(self, service, call, patience):
        """The reply to a function's call, or None if it gave up first."""
        clock.process().may_die()
        seconds, failing = self.faults.seconds_for(service), self.faults.fails(service)
        lost = not failing and self.faults.happens("replies lost after the call succeeded")
        carry_out = self._spoiled(service, *call)
        if self.trace:
            fate = "fails" if failing else "loses its reply" if lost else "works"
            self.trace(f"{call[2].get('x-amz-target', service).split('.')[-1]} {fate} in {seconds:.3f} s: {call[3]}")
        reply = _travel((lambda: _error(service)) if failing else carry_out, seconds, lost, patience, self.faults.rng)
        clock.process().may_die()
        return reply

    def _spoiled(self, service, method, url, headers, body):
        """The call, or a part of it, where AWS may answer 200 for a part."""
        operation = headers.get("x-amz-target", "").partition(".")[2]

        def answer(parameters, more):
            status, sent, text = self._answer(service, method, url, headers, json.dumps(parameters).encode())
            return status, sent, json.dumps((reply := json.loads(text)) | more(reply)).encode()

        if operation == "PutEvents":
            entries = json.loads(body)["Entries"]
            fates = [self.faults.happens("failed PutEvents entries") for _ in entries]
            taken = [entry for entry, fails in zip(entries, fates, strict=True) if not fails]

            def results(reply):
                rest = iter(reply.get("Entries", ()))
                failure = {"ErrorCode": "InternalFailure"}
                return {"FailedEntryCount": sum(fates), "Entries": [failure if no else next(rest) for no in fates]}

            if any(fates):
                return lambda: answer({"Entries": taken}, results) if taken else _json(200, results({}))
        elif operation in ("BatchWriteItem", "BatchGetItem"):
            (table, asked), *others = json.loads(body)["RequestItems"].items()
            reads = operation == "BatchGetItem"
            rows = asked["Keys"] if reads else asked
            if len(rows) > 1 and not others and self.faults.happens("batch calls that did a part only"):
                done, left = ({table: asked | {"Keys": part} if reads else part} for part in (rows[1:], rows[:1]))
                unprocessed = {"UnprocessedKeys" if reads else "UnprocessedItems": left}
                return lambda: answer({"RequestItems": done}, lambda _: unprocessed)
        elif operation == "TransactWriteItems" and self.faults.happens("transactions in conflict"):
            reasons = [{"Code": "None"} for _ in json.loads(body)["TransactItems"][1:]]
            error = {"__type": "TransactionCanceledException", "Message": "injected"}
            return lambda: _json(400, error | {"CancellationReasons": [{"Code": "TransactionConflict"}, *reasons]})
        return lambda: self._answer(service, method, url, headers, body)

    def _answer(self, service, method, url, headers, body):
        operation = headers.get("x-amz-target", "").partition(".")[2]
        if service not in ("secretsmanager", "ssm"):
            self.watch(body.decode("latin-1"))
        name = "dynamodb_streams" if headers.get("x-amz-target", "").startswith("DynamoDBStreams") else service
        answering = self.services[name](method, url.path, headers, body, parse_qs(url.query, keep_blank_values=True))
        try:
            answering.send(None)
        except StopIteration as finished:
            status, sent, text = finished.value
        else:
            raise AssertionError(f"MiniStack would wait in {service} {operation}")
        if operation == "PutEvents" and status == 200:
            for entry in json.loads(body)["Entries"]:
                event = {"source": entry["Source"], "detail-type": entry["DetailType"]}
                self.on_event(event | {"detail": json.loads(entry["Detail"])})
        elif operation in ("PutItem", "UpdateItem", "TransactWriteItems", "SendMessage", "SendMessageBatch"):
            self.on_write(json.loads(body).get("QueueUrl", service))
        return status, sent, text.encode() if isinstance(text, str) else text

    def _to_carrier(self, request, timeout):
        url, headers = urlsplit(request.url), Message()
        base = next(base for base in self.carriers if url.path.startswith(f"{base}/"))
        for name, value in request.headers.items():
            headers[name] = value
        body = request.body.encode() if isinstance(request.body, str) else request.body or b""
        path, origin = url.path.removeprefix(base), f"{url.scheme}://{url.netloc}{base}"
        call = Call(request.method, path, dict(parse_qsl(url.query)), headers, body, origin)

        clock.process().may_die()
        # Two logins without an answer stop all logins until someone steps in, and nobody does here.
        spared = path.endswith("/session/login")
        commands = path.endswith(_COMMANDS)

        def carry_out():
            reply = self.carriers[base].handle(call)
            self.after_a_carrier_call()
            return reply

        def gateway_error(through):
            """It does not say whether the request got through."""
            if through:
                carry_out()
            return Reply(504)

        answer, lost = carry_out, False
        if commands:
            fate = self.fate_of_command(path.rpartition("/")[2], call.json)
            if fate == NO_CONNECTION:
                clock.sleep(timeout[0])
                raise requests.ConnectTimeout(request=request)
            answer = {
                TOO_MANY: lambda: Reply(429),
                GATEWAY_BEFORE: partial(gateway_error, through=False),
                GATEWAY_AFTER: partial(gateway_error, through=True),
            }.get(fate, carry_out)
            lost = fate == REPLY_LOST
        elif not spared and self.faults.happens("carrier API: errors"):
            answer = partial(gateway_error, through=self.faults.rng.random() < 0.5)
        elif re.search(rb'"largestDeviceIdSeen": [1-9]', body) and self.faults.happens(
            "carrier API: pages that came empty"
        ):
            answer = lambda: Reply(200, {})  # noqa: E731
        elif not spared:
            lost = self.faults.happens("carrier API: replies lost")
        if self.trace:
            self.trace(f"{request.method} {path} {'works' if answer is carry_out and not lost else 'fails'}: {body}")
        reply = _travel(answer, self.faults.rng.uniform(0.2, 3), lost, timeout[1], self.faults.rng)
        if commands and self.faults.happens("functions killed while they sent a command"):
            clock.process().die()
        if not spared:
            clock.process().may_die()
        if reply is None:
            raise requests.ReadTimeout(request=request)
        text = reply.body if isinstance(reply.body, bytes) else b"" if reply.body is None else json.dumps(reply.body)
        raw = HTTPResponse(
            io.BytesIO(text if isinstance(text, bytes) else text.encode()),
            {"Content-Type": "application/json", **reply.headers},
            reply.status,
            preload_content=False,
        )
        return requests.adapters.HTTPAdapter.build_response(None, request, raw)


def _travel(answer, seconds, lost, patience, rng):
    """A request that has left takes effect, whether or not its sender still waits, or lives."""
    replies, back = [], threading.Event()

    def at_the_other_end():
        replies.append(answer())
        clock.sleep(seconds - there)
        if not lost:
            back.set()

    there = seconds * rng.random()
    clock.spawn(at_the_other_end, within=clock.OUTSIDE, after=there)
    return replies[0] if back.wait(patience) else None


def _error(service):
    if service == "s3":
        return 503, {}, b"<Error><Code>SlowDown</Code></Error>"
    code = _THROTTLED.get(service)
    return _json(400 if code else 500, {"__type": code or "InternalFailure", "message": "injected"})


def _json(status, document):
    return status, {}, json.dumps(document).encode()


def _text(value):
    return value.decode() if isinstance(value, bytes) else value
