"""SIRI vehicle monitoring as JSON."""

from collections.abc import Iterator
from typing import Any

from rapidpod.ingest.loads.loose_json import at, each, level, number, percentage, text
from rapidpod.ingest.loads.report import Report, when
from rapidpod.ingest.service_day import read_stamp
from rapidpod.support.errors import InputError


def siri_reports(service: Any) -> Iterator[Report]:
    deliveries = each(service, "vehiclemonitoringdelivery")
    activities = [activity for delivery in deliveries for activity in each(delivery, "vehicleactivity")]
    if not activities and (not deliveries or any(at(part, "errorcondition") for part in [service, *deliveries])):
        raise InputError("the SIRI holds an error or another service, not vehicle monitoring")
    for activity in activities:
        journey = at(activity, "monitoredvehiclejourney")
        frame, call = at(journey, "framedvehiclejourneyref"), at(journey, "monitoredcall")
        seen = text(at(activity, "recordedattime") or at(service, "responsetimestamp"))
        stop, arriving = _stretch(journey, seen)
        yield Report(
            trip_id=text(at(frame, "datedvehiclejourneyref") or at(journey, "vehiclejourneyref")),
            route_id=text(at(journey, "lineref")),
            direction=text(at(journey, "directionref")),
            vehicle=text(at(journey, "vehicleref")),
            **when(text(at(frame, "dataframeref")), text(at(journey, "originaimeddeparturetime")), seen),
            stop_id=stop,
            arriving=arriving,
            lat=number(at(journey, "vehiclelocation", "latitude")),
            lon=number(at(journey, "vehiclelocation", "longitude")),
            load=number(at(call, "extensions", "capacities", "estimatedpassengercount")),
            percentage=percentage(at(journey, "occupancypercentage")),
            level=level(at(journey, "occupancy") or at(call, "occupancy")),
            capacity=number(at(call, "extensions", "capacities", "estimatedpassengercapacity")),
        )


def _stretch(journey: Any, seen: str) -> tuple[str, bool]:
    """A stop, and whether the bus is on its way there.

    The standard's monitored call is the stop last visited. That of the MTA, and of other OneBusAway servers, is the
    next one. What the report says of the call comes first, and then the marks of that dialect.
    """
    call = at(journey, "monitoredcall")
    stop = text(at(call, "stoppointref"))
    onward = [text(at(one, "stoppointref")) for one in each(at(journey, "onwardcalls"), "onwardcall")[:1]]
    if not stop:
        passed = [text(at(one, "stoppointref")) for one in each(at(journey, "previouscalls"), "previouscall")[-1:]]
        return "".join(onward or passed), bool(onward)
    if text(at(call, "vehicleatstop")).lower() in ("true", "1"):
        return stop, False
    if at(call, "actualdeparturetime") or at(call, "actualarrivaltime"):
        return stop, False
    distances = (at(call, "extensions", "distances"), at(call, "arrivalproximitytext"), at(call, "numberofstopsaway"))
    if any(distance is not None for distance in distances):
        return stop, True
    if onward:
        return stop, onward == [stop]
    still_to_come = abs(read_stamp(text(at(call, "expectedarrivaltime"))).moment) > abs(read_stamp(seen).moment)
    return stop, still_to_come or at(call, "extensions", "capacities") is not None or stop.startswith("MTA_")
