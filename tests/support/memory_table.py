"""The State table in memory, behind the calls that the tracker makes. A property test needs thousands of tables."""

from botocore.exceptions import ClientError

from carrierhook._internal.receiving.resources import Resources


def _key(item):
    return item["pk"]["S"], item["sk"]["S"]


class MemoryTable:
    """Stands in for `Aws`, and for its DynamoDB client."""

    def __init__(self):
        self.items = {}
        self.before_swap = lambda: None
        self.resources = Resources(self, {"STATE_TABLE": "state", "RETENTION_DAYS": "365"})

    def client(self, *_):
        return self

    new_client = client

    def scan(self, **_):
        return {"Items": list(self.items.values())}

    def get_item(self, **asked):
        return {"Item": self.items.get(_key(asked["Key"]))}

    def batch_get_item(self, **asked):
        keys = map(_key, asked["RequestItems"]["state"]["Keys"])
        return {"Responses": {"state": [self.items[key] for key in keys if key in self.items]}}

    def query(self, **asked):
        values = {name: value["S"] for name, value in asked["ExpressionAttributeValues"].items()}
        keys = [key for key in list(self.items) if key[0] == values[":pk"]]
        keys = [key for key in keys if values.get(":first", key[1]) <= key[1] <= values.get(":last", key[1])]
        return {"Items": [self.items[key] for key in sorted(keys, reverse=not asked["ScanIndexForward"])]}

    def batch_write_item(self, **asked):
        for write in asked["RequestItems"]["state"]:
            if "PutRequest" in write:
                self._store(write["PutRequest"]["Item"])
            else:
                self.items.pop(_key(write["DeleteRequest"]["Key"]), None)
        return {}

    def put_item(self, **put):
        self.before_swap()
        if not self._is_next(put["Item"]):
            raise ClientError({"Error": {"Code": "ConditionalCheckFailedException"}}, "PutItem")
        self._store(put["Item"])

    def batch_execute_statement(self, **asked):
        """An error that settles nothing, after which each card is written with PutItem."""
        return {"Responses": [{"Error": {"Code": "InternalServerError"}} for _ in asked["Statements"]]}

    def transact_write_items(self, **asked):
        self.before_swap()
        actions = asked["TransactItems"]
        failed = ["Put" in action and not self._is_next(action["Put"]["Item"]) for action in actions]
        if any(failed):
            reasons = [{"Code": "ConditionalCheckFailed" if one else "None"} for one in failed]
            raise ClientError({"Error": {}, "CancellationReasons": reasons}, "TransactWriteItems")
        for action in actions:
            self._store(action["Put"]["Item"] if "Put" in action else self._counted(action["Update"]))

    def _counted(self, update):
        values = update["ExpressionAttributeValues"]
        item = self.items.get(_key(update["Key"]), update["Key"] | {"format": values[":format"]})
        for alias, name in update["ExpressionAttributeNames"].items():
            if alias != "#format":
                item[name] = {"N": str(int(item.get(name, {"N": 0})["N"]) + int(values[f":{alias[1:]}"]["N"]))}
        return item

    def _is_next(self, item):
        return int(self.items.get(_key(item), {}).get("rev", {"N": 0})["N"]) + 1 == int(item["rev"]["N"])

    def _store(self, item):
        self.items[_key(item)] = item
