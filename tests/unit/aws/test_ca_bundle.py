"""Clients share one parsed list of authorities, and still verify their servers."""

import ssl
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from botocore.exceptions import SSLError

from benchmarks.tls import https_before, write_certificate
from carrierhook._internal.aws.clients import Aws


class Empty(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(200)
        self.send_header("Content-Length", "2")
        self.end_headers()
        self.wfile.write(b"{}")


@pytest.fixture
def server(tmp_path):
    """Its URL, and a bundle that has its certificate."""
    identity, bundle = write_certificate(tmp_path)
    with HTTPServer(("127.0.0.1", 0), Empty) as plain:
        threading.Thread(target=plain.serve_forever, args=(0.01,), daemon=True).start()
        with https_before(f"http://127.0.0.1:{plain.server_port}", identity) as url:
            yield url, bundle
        plain.shutdown()


def test_no_request_parses_the_authorities(server, monkeypatch):
    monkeypatch.setenv("AWS_CA_BUNDLE", str(server[1]))
    aws = Aws.local(server[0], fail_fast=True)
    dynamodb, secrets = aws.client("dynamodb"), aws.client("secretsmanager")
    monkeypatch.setattr(ssl.SSLContext, "load_verify_locations", lambda *_, **__: pytest.fail("parsed again"))
    assert [call()["ResponseMetadata"]["HTTPStatusCode"] for call in (dynamodb.list_tables, secrets.list_secrets)] == [
        200
    ] * 2


def test_an_unknown_authority_or_another_name_is_refused(server, monkeypatch):
    with pytest.raises(SSLError, match="CERTIFICATE_VERIFY_FAILED"):
        Aws.local(server[0], fail_fast=True).client("dynamodb").list_tables()
    monkeypatch.setenv("AWS_CA_BUNDLE", str(server[1]))
    with pytest.raises(SSLError, match=r"mismatch|doesn't match"):
        Aws.local(server[0].replace("127.0.0.1", "localhost"), fail_fast=True).client("dynamodb").list_tables()
