#!/usr/bin/env python3
"""Submits an order to a Cellbid leader and prints its award, knowing only the leader's address.

    pip install grpcio grpcio-reflection
    python3 examples/client.py 127.0.0.1:50051

The API is found by reflection, so no code is generated. The order suits the cells of examples/demo.json.
"""

import sys
import uuid
from datetime import UTC, datetime, timedelta
from typing import Any

import grpc
from google.protobuf import descriptor_pool, json_format, message_factory
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

SERVICE = "cellbid.v1.LeaderService"


class Leader:
    """Calls a leader's unary methods with dictionaries, in protobuf's JSON form."""

    def __init__(self, channel: grpc.Channel) -> None:
        self.channel = channel
        pool = descriptor_pool.DescriptorPool(ProtoReflectionDescriptorDatabase(channel))
        self.methods = pool.FindServiceByName(SERVICE).methods_by_name

    def call(self, name: str, request: dict[str, Any]) -> dict[str, Any]:
        request_type = message_factory.GetMessageClass(self.methods[name].input_type)
        response_type = message_factory.GetMessageClass(self.methods[name].output_type)
        method = self.channel.unary_unary(
            f"/{SERVICE}/{name}",
            request_serializer=request_type.SerializeToString,
            response_deserializer=response_type.FromString,
        )
        response = method(json_format.ParseDict(request, request_type()), timeout=60)
        return dict(json_format.MessageToDict(response, preserving_proto_field_name=True))


def main(address: str = "127.0.0.1:50051") -> int:
    job = {
        "id": f"axle-{uuid.uuid4().hex[:6]}",
        "quantity": "12",
        "due": (datetime.now(UTC) + timedelta(days=2)).isoformat(),
        "operations": [{"work": {"turning": "240s"}}, {"work": {"grinding": "90s"}}],
    }
    with grpc.insecure_channel(address.removeprefix("http://")) as channel:
        leader = Leader(channel)
        # With a key, a call that fails midway can be repeated without ordering twice.
        order = leader.call("SubmitOrder", {"order": {"jobs": [job]}, "key": job["id"], "wait": True})["order"]

    for status in order["jobs"]:
        if award := status.get("award"):
            print(f"{award['cell']} makes {status['id']} for {award['price']}, to deliver at {award['delivery']}")
        else:
            print(f"{status['id']} is not awarded: {status.get('reason')}")
    return 0 if order["state"] == "STATE_AWARDED" else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
