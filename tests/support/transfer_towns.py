"""Towns whose transfers have a trait, for our own router and for OpenTripPlanner."""

from tests.support.hub_town import Town, feeder_town

HEADER = "from_stop_id,to_stop_id,transfer_type,min_transfer_time"
PATHWAYS = "pathway_id,from_stop_id,to_stop_id,pathway_mode,is_bidirectional,traversal_time,length"


def in_station(town):
    """Make H and P the platforms of one station."""
    for stop in (row for row in town["stops"] if row["stop_id"] in "HP"):
        stop["parent_station"] = "ST"
    return town.add("stops", "stop_id,stop_name,stop_lat,stop_lon,location_type\nST,ST,0,10,1")


def through_town():
    """Return A going on as B at once, in a block, and C reaching H twenty minutes later."""
    town = feeder_town(60).hourly("C", 65, "S=0 H=15")
    for trip in town["trips"][:8]:
        trip["block_id"] = trip["trip_id"][1]
    return town


def linked(town, kind, *pairs):
    """Link each hour's trips of these pairs of routes."""
    rows = (f"H,H,{kind},,{a}{hour},{b}{hour}" for hour in range(4) for a, b in pairs)
    return town.add("transfers", "\n".join([f"{HEADER},from_trip_id,to_trip_id", *rows]))


def minimum_town(onward, seconds):
    """Return a minimum transfer time at H."""
    return feeder_town(onward).add("transfers", f"{HEADER}\nH,H,2,{seconds}")


def long_walk_town():
    """Return a minimum of a minute between platforms that are 235 s apart."""
    town = in_station(feeder_town(75, "P", P=(250, 0)))
    return town.add("transfers", f"{HEADER}\nH,P,2,60")


def pathway_town(rows="p,H,P,2,1,360,"):
    """Return platforms that are 20 m apart, and by default six minutes."""
    return in_station(feeder_town(75, "P", P=(20, 0))).add("pathways", f"{PATHWAYS}\n{rows}")


def blank_feeder_town():
    """Return A with no time at H: 00:47 by distance, and 00:55 if blanks are spaced evenly."""
    town = Town(V=(-1000, 0), Z=(0, 9000)).hourly("A", 45, "V=0 H Z=20")
    return town.hourly("B", 65, "H=0 E=15")


def bus_town():
    """Return B alone, which leaves H twenty minutes after the train of `railway` gets in."""
    return Town().hourly("B", 80, "H=0 E=15")


def railway(first=45):
    """Return trains from City to a platform 20 m from H. Their ids are those of `bus_town`."""
    town = Town(H=(20, 0), E=(-20_000, 0), W=(-40_000, 0)).hourly("B", first, "E=0 H=15")
    town["routes"][0]["route_type"], town["stops"][2]["stop_name"] = "2", "City"
    return town


def entrance_town(rows="p,door,P,2,1,360,"):
    """Return A ending at H in the street, and B leaving 20 m away from P, deep in a station."""
    town = feeder_town(75, "P", P=(20, 0), door=(10, 0), far=(0, 400), F=(0, 410), ST=(20, 0))
    stops = {row["stop_id"]: row for row in town["stops"]}
    for name, kind in ("P", 0), ("door", 2), ("far", 2):
        stops[name].update(location_type=kind, parent_station="ST")
    stops["ST"]["location_type"] = 1
    return town.add("pathways", f"{PATHWAYS}\n{rows}")


def seat_town(trait):
    """Return A's bus going on as B a minute after it reaches H, or a variant that seats nobody."""
    town = feeder_town(61).hourly("C", 62, "H=0 N=15")
    for trip in town["trips"][:8]:
        trip["block_id"] = trip["trip_id"][1] + "_inferred_sync1" * (trait == "guessed")
    for hour in range(4):
        last, (first, end) = town.calls(f"A{hour}")[-1], town.calls(f"B{hour}")
        if trait in ("layover", "overlap"):
            first["arrival_time"] = last["arrival_time"]
        if trait == "overlap":
            last["departure_time"] = first["departure_time"]
        for call in (first, end) if trait == "days" else ():
            time = f"{int(call['arrival_time'][:2]) - 24:02d}{call['arrival_time'][2:]}"
            call.update(arrival_time=time, departure_time=time)
    return linked(town, 4, "AC") if trait == "linked" else town
