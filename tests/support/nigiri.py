"""The outside router pynigiri, on the same terms as ours."""

import datetime

import pynigiri

from tests.support.clocks import midnight_of


class Nigiri:
    """One zip, loaded around a date. Times are whole minutes after that date's midnight.

    Walks join stops within ``link_metres``, and nearby stops of one name whatever it is. A change
    at one stop takes two minutes.
    """

    def __init__(self, path, feed, date, *, link_metres=0, legs=3, longest_minutes=240):
        config, options = pynigiri.LoaderConfig(), pynigiri.FinalizeOptions()
        config.link_stop_distance = link_metres
        options.adjust_footpaths = False
        days = [str(date + datetime.timedelta(days)) for days in (-1, 3)]
        source = pynigiri.TimetableSource("feed", str(path), config)
        self._timetable = pynigiri.load_timetable([source], *days, options)
        self._midnight = int(midnight_of(feed, date).timestamp()) // 60
        self._legs, self._longest = legs, longest_minutes

    def earliest_arrival(self, origin, destination, minute):
        """Return when a rider who is at the origin at this minute can arrive, or None."""
        query = self._query(origin, destination)
        query.start_time = self._midnight + minute
        journeys = pynigiri.route(self._timetable, query)
        return min((j.legs[-1].arr_time - self._midnight for j in journeys if j.legs), default=None)

    def profile(self, origin, destination, first, last):
        """Return the best journeys for every departure between two minutes, walks included."""
        query = self._query(origin, destination)
        query.start_time = (self._midnight + first, self._midnight + last)
        query.use_start_footpaths = True
        return pynigiri.route(self._timetable, query)

    def _query(self, origin, destination):
        query = pynigiri.Query()
        query.start = [pynigiri.Offset(self._timetable.find_location(origin), 0, 0)]
        query.destination = [pynigiri.Offset(self._timetable.find_location(destination), 0, 0)]
        query.start_match_mode = query.dest_match_mode = pynigiri.LocationMatchMode.EXACT
        query.use_start_footpaths = False
        query.max_transfers, query.max_travel_time = self._legs - 1, self._longest
        return query
