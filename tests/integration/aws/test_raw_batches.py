from botocore.config import Config

from carrierhook._internal.aws.state import Entry, Key

DOCUMENTS = {Key("a", 'plain "é" \U0001f4e1'): {"B": "text"}, Key("a", "packed"): ["long"] * 500}


def test_a_batch_gives_what_botocores_own_way_gives(pipeline):
    state, own_way = pipeline.resources.state, pipeline.aws.new_client("dynamodb", Config())
    state.put_many(Entry(key, document) for key, document in DOCUMENTS.items())
    written = [
        own_way.get_item(TableName=state.table, Key={"pk": {"S": key.partition}, "sk": {"S": key.sort}})["Item"]
        for key in DOCUMENTS
    ]
    assert ["doc" in item for item in written] == [True, False]
    assert sorted(state.get_items(DOCUMENTS), key=len_of_key) == sorted(written, key=len_of_key)
    assert {key: stored.document for key, stored in state.get_many(DOCUMENTS).items()} == DOCUMENTS


def len_of_key(item):
    return len(item["sk"]["S"])
