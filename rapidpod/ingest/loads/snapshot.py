"""What one realtime snapshot says about each vehicle: GTFS-realtime as protobuf or JSON, and SIRI as JSON."""

import math
import re
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from rapidpod.ingest.loads.loose_json import at, each, level, load_json, number, percentage, plain, text
from rapidpod.ingest.loads.report import Report, when
from rapidpod.ingest.loads.siri import siri_reports
from rapidpod.support.errors import InputError

STOPPED_AT = ("1", "stoppedat")

_JSON_START = re.compile(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*\{[\s\0]*[\"}]")
# A header whose first field is the version, such as "2.0", or an entity whose first field is its id.
_PROTOBUF_START = re.compile(rb"\n[\x80-\xff]?.\n[\x01-\x08]\d|\x12[\x80-\xff]{0,2}.\n", re.DOTALL)
# Half of a large fleet has no counter, and needs only to be counted.
_WITHOUT_LOAD = Report()


class Snapshot(NamedTuple):
    format: str
    reports: list[Report]


def snapshot_syntax(head: bytes) -> str | None:
    """``"json"`` or ``"pb"`` if these first bytes could begin a snapshot."""
    return "json" if _JSON_START.match(head) else "pb" if _PROTOBUF_START.match(head) else None


def parse_snapshot(content: bytes) -> Snapshot:
    """Read a snapshot. An error gives only the reason, and never quotes the content, which may hold an API key."""
    syntax = snapshot_syntax(content)
    if syntax == "pb":
        from google.protobuf.message import DecodeError

        try:
            return Snapshot("GTFS-realtime", list(_protobuf_reports(_feed_message().FromString(content))))
        except (DecodeError, UnicodeDecodeError) as error:
            raise InputError("the protobuf is cut short or damaged") from error
    if syntax is None:
        raise InputError("it is neither GTFS-realtime nor SIRI JSON" if content else "it is empty")
    document = load_json(content)
    if delivery := at(document, "siri", "servicedelivery") or at(document, "servicedelivery"):
        return Snapshot("SIRI", list(siri_reports(delivery)))
    if at(document, "entity") or at(document, "entities") or at(document, "header", "gtfsrealtimeversion"):
        return Snapshot("GTFS-realtime", list(_json_reports(document)))
    raise InputError("the JSON is neither GTFS-realtime nor SIRI")


@cache
def _feed_message() -> Any:
    """The official FeedMessage with the MTA's extension, in a pool of its own to leave other users' copies alone."""
    from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
    from google.transit import gtfs_realtime_pb2

    file = descriptor_pb2.FileDescriptorProto.FromString(gtfs_realtime_pb2.DESCRIPTOR.serialized_pb)
    field = descriptor_pb2.FieldDescriptorProto
    crowding = file.message_type.add(name="Crowding")
    for tag, name in enumerate(["estimated_count", "estimated_capacity"], start=1):
        crowding.field.add(name=name, number=tag, type=field.TYPE_INT32, label=field.LABEL_OPTIONAL)
    position = next(message for message in file.message_type if message.name == "VehiclePosition")
    position.ClearField("extension_range")
    position.field.add(
        name="crowding", number=1006, type=field.TYPE_MESSAGE, type_name="Crowding", label=field.LABEL_OPTIONAL
    )
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName(f"{file.package}.FeedMessage"))


def _protobuf_reports(feed: Any) -> Iterator[Report]:
    def given(message: Any, name: str) -> float:
        return getattr(message, name) if message.HasField(name) else math.nan

    for entity in feed.entity:
        if entity.is_deleted or not entity.HasField("vehicle"):
            continue
        vehicle = entity.vehicle
        if not any(map(vehicle.HasField, ("crowding", "occupancy_percentage", "occupancy_status"))):
            yield _WITHOUT_LOAD
            continue
        trip, position, crowding = vehicle.trip, vehicle.position, vehicle.crowding
        sequence = given(vehicle, "current_stop_sequence")
        yield Report(
            trip_id=text(trip.trip_id),
            route_id=text(trip.route_id),
            direction=str(trip.direction_id) if trip.HasField("direction_id") else "",
            vehicle=text(vehicle.vehicle.id),
            **when(text(trip.start_date), text(trip.start_time), str(vehicle.timestamp or feed.header.timestamp)),
            stop_sequence=sequence,
            stop_id=text(vehicle.stop_id),
            # By the specification, the status means nothing without a sequence.
            arriving=math.isnan(sequence) or vehicle.current_status != vehicle.STOPPED_AT,
            lat=given(position, "latitude"),
            lon=given(position, "longitude"),
            load=given(crowding, "estimated_count"),
            percentage=given(vehicle, "occupancy_percentage"),
            level=level(given(vehicle, "occupancy_status")),
            capacity=given(crowding, "estimated_capacity"),
        )


def _json_reports(feed: Any) -> Iterator[Report]:
    for entity in each(feed, "entity") or each(feed, "entities"):
        vehicle = at(entity, "vehicle")
        if not vehicle or at(entity, "isdeleted") is True:
            continue
        trip = at(vehicle, "trip")
        seen = text(at(vehicle, "timestamp") or at(feed, "header", "timestamp"))
        sequence = number(at(vehicle, "currentstopsequence"))
        yield Report(
            trip_id=text(at(trip, "tripid")),
            route_id=text(at(trip, "routeid")),
            direction=text(at(trip, "directionid")),
            vehicle=text(at(vehicle, "vehicle", "id")),
            **when(text(at(trip, "startdate")), text(at(trip, "starttime")), seen),
            stop_sequence=sequence,
            stop_id=text(at(vehicle, "stopid")),
            arriving=math.isnan(sequence) or plain(text(at(vehicle, "currentstatus"))) not in STOPPED_AT,
            lat=number(at(vehicle, "position", "latitude")),
            lon=number(at(vehicle, "position", "longitude")),
            load=number(at(vehicle, "crowdingdescriptor", "estimatedcount")),
            percentage=percentage(at(vehicle, "occupancypercentage")),
            level=level(at(vehicle, "occupancystatus")),
            capacity=number(at(vehicle, "crowdingdescriptor", "estimatedcapacity")),
        )
