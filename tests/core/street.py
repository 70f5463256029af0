"""A closed loop on the simulator, with the tracker at hand between frames."""

from rt_tracker import Config, Tracker
from rt_tracker.simulation import Scene, Simulator


class Street:
    def __init__(self, *routes, config=None, seed=1, **scene):
        self.config = config or Config()
        scene = Scene(**{"rcs_dbsm": "car", "fading_db": 3.4} | scene)
        self.radio = Simulator(self.config, dict(enumerate(routes)), scene, seed)
        self.tracker, self.time_s = Tracker(self.config), 0.0

    def join(self, user=0, **known):
        self.tracker.add_user(user, *self.radio.truth(user, self.time_s)[:2], **known)
        return self

    def report(self, user=0, off_rad=0.0, late_s=0.0):
        time_s = self.time_s - late_s
        self.tracker.report_beam(user, time_s, self.radio.truth(user, time_s).angle_rad + off_rad)

    def run(self, until_s):
        """Up to the end of the period that holds `until_s`. Returns the (slot, result) pairs."""
        steps, end_s = [], (until_s + 1e-6) // 0.1 * 0.1 + 0.095
        count = round(self.time_s / self.config.frame_duration_s)
        while (time_s := count * self.config.frame_duration_s) < end_s:
            count += 1
            if slot := self.tracker.slot_at(time_s):
                steps.append((slot, self.tracker.process(slot, *self.radio.exchange(slot))))
        self.time_s = end_s
        return steps

    def error_rad(self, user=0):
        wanted_rad = self.radio.truth(user, self.time_s).angle_rad
        return abs(self.tracker.beam_angle(user, self.time_s) - wanted_rad)

    def track(self, user=0):
        return self.tracker.track(user, self.time_s)
