"""The resolver and the connection are stubs here. Only a server that a test has started is ever connected to."""

import socket
import ssl
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from carrierhook._internal.base import times
from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.destinations import addresses, posting
from carrierhook._internal.destinations.addresses import Url, allows_loopback, checked_url
from carrierhook._internal.receiving.resources import Resources
from tests.support.endpoint import TOKEN, listening
from tests.support.template import TEMPLATE

PUBLIC, PUBLIC_V6, NAME = "93.184.216.34", "2606:2800:220:1::1", "hooks.example.com"
NOT_PUBLIC = [
    *("127.0.0.1", "0.0.0.0", "10.1.2.3", "172.16.0.1", "192.168.1.1", "169.254.169.254", "100.64.0.1", "198.18.0.1"),
    *("192.0.0.8", "192.88.99.1", "224.0.0.1", "240.0.0.1", "255.255.255.255", "::", "::1", "fe80::1", "fd00:ec2::254"),
    *("fec0::1", "ff0e::1", "::ffff:10.0.0.1", "::10.0.0.1", "64:ff9b::a00:1", "64:ff9b:1::1", "2002:a00:1::1"),
    *("2001::1", "2001:db8::1", "3fff::1"),
]


@pytest.fixture
def network(monkeypatch):
    stub = SimpleNamespace(answers=[[PUBLIC]], looked_up=[], connected=[])

    def resolve(host, _port):
        stub.looked_up.append(host)
        return stub.answers[min(len(stub.looked_up), len(stub.answers)) - 1]

    def connect(_url, address, _deadline):
        stub.connected.append(address)
        raise ConnectionRefusedError(f"{NAME} {TOKEN}")

    monkeypatch.setattr(addresses, "resolve", resolve)
    monkeypatch.setattr(posting, "connect", connect)
    return stub


def post(url=f"https://{NAME}/{TOKEN}", seconds=20, loopback=False):
    outcome = posting.post(url, b"{}", {}, seconds, loopback=loopback)
    assert TOKEN not in str(outcome) and NAME not in str(outcome)
    return outcome


@pytest.mark.parametrize("address", NOT_PUBLIC)
def test_a_name_with_any_address_that_is_not_public_is_not_connected_to(network, address):
    network.answers = [[PUBLIC, address]]
    for loopback in (False, True):
        assert "not a public address" in post(loopback=loopback).cause
    assert network.connected == []
    with pytest.raises(InvalidError, match="not a public address"):
        checked_url(f"https://{f'[{address}]' if ':' in address else address}/", loopback=False)


def test_the_addresses_that_were_checked_are_the_ones_connected_to(network):
    network.answers = [[PUBLIC_V6, PUBLIC], ["10.0.0.1"]]
    assert post().cause == "the connection was refused"
    assert (network.looked_up, network.connected) == ([NAME], [PUBLIC, PUBLIC_V6])


@pytest.mark.parametrize(
    "url",
    [
        *(f"{scheme}{NAME}/{TOKEN}" for scheme in ("http://", "ftp://", "", "//", "https://u:p@", "https://@")),
        *(f"https://{host}/{TOKEN}" for host in ("2130706433", "0x7f.1", "127.1", "0177.0.0.1", "1.1.1.0x1", "")),
        *(f"https://{host}/{TOKEN}" for host in ("localhost", "LOCALHOST.", "a.localhost", "db", "ip.ec2.internal")),
        *(f"https://{host}/{TOKEN}" for host in (f"{NAME}:0", f"{NAME}:x", "[::1", "\uff11\uff10.0.0.1", "%31.1.1.1")),
        *(f"https://{NAME}{rest}" for rest in ("\\@10.0.0.1/", "/a b", "/\r\nHost: x", "/\x00", "/" + "a" * 2048)),
        "http://127.0.0.1:8000/",
    ],
)
def test_a_url_is_refused_without_being_quoted(network, url):
    with pytest.raises(InvalidError) as error:
        checked_url(url, loopback=False)
    assert post(url).cause == str(error.value)
    assert network.looked_up == network.connected == []


def test_ordinary_spellings_of_a_url_are_taken():
    assert checked_url("HTTPS://Hooks.Example.com.", loopback=False) == Url(True, NAME, 443, "/")
    found = checked_url("https://b\u00fccher.example:8443/\u00e4/a%2Fb?sig=a-b_c~&x=%2F#part", loopback=False)
    assert found == Url(True, "xn--bcher-kva.example", 8443, "/%C3%A4/a%2Fb?sig=a-b_c~&x=%2F")


def test_the_local_stack_allows_loopback_and_nothing_else(network):
    for url in (f"http://{NAME}/", "http://10.0.0.1/", "https://10.0.0.1/"):
        with pytest.raises(InvalidError):
            checked_url(url, loopback=True)
    network.answers = [["10.0.0.1"]]
    assert "not a public" in post("http://localhost:8000/", loopback=True).cause


@pytest.mark.parametrize(
    ("setting", "table_at", "allowed"),
    [
        ("allowed", "http://127.0.0.1:4566", True),
        ("allowed", "https://dynamodb.us-east-1.amazonaws.com", False),
        ("refused", "http://127.0.0.1:4566", False),
    ],
)
def test_no_setting_lets_a_deployed_stack_call_loopback(setting, table_at, allowed):
    aws = SimpleNamespace(client=lambda _: SimpleNamespace(meta=SimpleNamespace(endpoint_url=table_at)))
    assert allows_loopback(Resources(aws, {"LOOPBACK_DESTINATIONS": setting})) is allowed
    variables = TEMPLATE["Resources"]["DeliverFunction"]["Properties"]["Environment"]["Variables"]
    assert variables["LOOPBACK_DESTINATIONS"] == {"Fn::If": ["OnAws", "refused", "allowed"]}


def test_neither_a_redirect_nor_a_proxy_is_followed(endpoint, monkeypatch):
    with listening() as other:
        for name in ("http_proxy", "HTTPS_PROXY", "ALL_PROXY"):
            monkeypatch.setenv(name, other.url())
        endpoint.answers(307, {"Location": other.url()})
        assert post(endpoint.url(), loopback=True)[:3] == (False, 307, "redirects are not followed")
        assert (len(endpoint.requests), other.requests) == (1, [])


def test_a_reply_that_drips_does_not_outlast_the_deadline(endpoint):
    def drip(_request, stream):
        stream.write(b"HTTP/1.1 200 OK\r\nX: ")
        for _ in range(200):
            endpoint.released.wait(0.02)
            stream.write(b"x")
        stream.write(b"\r\n\r\n")

    endpoint.answer = drip
    assert post(endpoint.url(), 0.3, loopback=True).cause == "no answer within 0.3 s"


def test_an_answer_that_is_not_http_is_not_quoted(endpoint):
    endpoint.answer = lambda request, stream: stream.write(f"{request.path}\r\n".encode()) and None
    assert post(endpoint.url(), loopback=True).cause == "the answer is not HTTP"


@pytest.mark.parametrize(
    ("header", "seconds"),
    [("120", 120), ("Tue, 01 Jan 2030 00:10:00 GMT", 600), ("9" * 30, 14_400), ("soon", 0), ("-5", 0), ("\u00b2", 0)],
)
def test_retry_after_is_read_in_both_forms_and_bounded(endpoint, monkeypatch, header, seconds):
    monkeypatch.setattr(times, "now", lambda: datetime(2030, 1, 1, tzinfo=UTC))
    endpoint.answers(503, {"Retry-After": header})
    assert post(endpoint.url(), loopback=True)[:4] == (False, 503, None, seconds)


def test_the_certificate_must_be_trusted_and_be_that_of_the_name(monkeypatch, tmp_path):
    pem, names, asked_for = _certificate(tmp_path, NAME), [], []
    serving = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    serving.load_cert_chain(pem)
    serving.sni_callback = lambda _socket, name, _context: names.append(name)
    really_connect = socket.socket.connect
    with listening(serving) as server:

        def connect(plain, address):
            asked_for.append(address)
            really_connect(plain, server.server_address)

        monkeypatch.setattr(socket.socket, "connect", connect)
        monkeypatch.setattr(addresses, "resolve", lambda *_: [PUBLIC])
        assert "certificate" in post().cause
        trusting = posting.tls.__wrapped__()
        trusting.load_verify_locations(pem)
        monkeypatch.setattr(posting, "tls", lambda: trusting)
        assert "certificate" in post("https://other.example.com/").cause
        assert post().delivered
    assert (set(asked_for), names) == ({(PUBLIC, 443)}, [NAME, "other.example.com", NAME])
    assert [(one.headers["Host"], one.path) for one in server.requests] == [(NAME, f"/{TOKEN}")]


def _certificate(folder, host):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, host)])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    signed = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName(host)]), False).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (path := folder / "server.pem").write_bytes(signed.public_bytes(pem) + private)
    return path
