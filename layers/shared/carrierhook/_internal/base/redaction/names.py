"""The names under which a credential stands, in lower case and without separators."""

ENDINGS = (
    *("password", "passwd", "pwd", "secret", "token", "authorization", "apikey", "sharedkey"),
    *("passwords", "passphrase", "passcode", "secrets", "secretkey", "privatekey", "accesskey", "authkey", "xauth"),
)
NAME_HOLDERS = ("key", "name", "variable", "field", "attribute", "parameter", "param", "header", "label", "kind")
"""Members that hold the name where a list has an object for each value."""
