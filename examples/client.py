#!/usr/bin/env python3
"""Submits an order to a Cellbid leader and prints its award, knowing only the leader's address.

    pip install grpcio grpcio-reflection
    python3 examples/client.py 127.0.0.1:50051
    python3 examples/client.py hq.example.com:50051 --tls tls/erp
    python3 examples/client.py hq.example.com:50051 --ca tls/erp/ca.crt --token tls/erp/token

The API is found by reflection, so no code is generated. The order suits the cells of examples/demo.json.
"""

import argparse
import sys
import uuid
from datetime import UTC, datetime, timedelta
from pathlib import Path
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


def connect(leader: str, tls: Path | None, ca: Path | None, token: Path | None) -> grpc.Channel:
    scheme, _, address = leader.rpartition("://")
    if tls:
        credentials = grpc.ssl_channel_credentials(*((tls / f).read_bytes() for f in ["ca.crt", "tls.key", "tls.crt"]))
    elif ca or token or scheme == "https":
        credentials = grpc.ssl_channel_credentials(ca.read_bytes() if ca else None)
    else:
        return grpc.insecure_channel(address)
    if token:
        bearer = grpc.access_token_call_credentials(token.read_text().strip())
        credentials = grpc.composite_channel_credentials(credentials, bearer)
    return grpc.secure_channel(address, credentials)


def order_an_axle(leader: Leader) -> dict[str, Any]:
    job = {
        "id": f"axle-{uuid.uuid4().hex[:6]}",
        "quantity": "12",
        "due": (datetime.now(UTC) + timedelta(days=2)).isoformat(),
        "operations": [{"work": {"turning": "240s"}}, {"work": {"grinding": "90s"}}],
    }
    # With a key, a call that fails midway can be repeated without ordering twice.
    return dict(leader.call("SubmitOrder", {"order": {"jobs": [job]}, "key": job["id"], "wait": True})["order"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("leader", nargs="?", default="127.0.0.1:50051")
    parser.add_argument("--tls", type=Path, metavar="DIR", help="a client's folder, as `cellbid certs` makes it")
    parser.add_argument("--ca", type=Path, metavar="FILE", help="the authority to trust, when there is no --tls")
    parser.add_argument("--token", type=Path, metavar="FILE", help="a file with a token, in place of a certificate")
    try:
        with connect(**vars(parser.parse_args())) as channel:
            order = order_an_axle(Leader(channel))
    except OSError as error:
        parser.error(str(error))
    except grpc.RpcError as error:
        sys.exit(f"{error.code().name}: {error.details()}")

    for status in order["jobs"]:
        if award := status.get("award"):
            print(f"{award['cell']} makes {status['id']} for {award['price']}, to deliver at {award['delivery']}")
        else:
            print(f"{status['id']} is not awarded: {status.get('reason')}")
    return 0 if order["state"] == "STATE_AWARDED" else 1


if __name__ == "__main__":
    sys.exit(main())
