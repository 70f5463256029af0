"""rt-tracker in a MAC's slot loop, with the radio on a thread of its own.

Time is simulated. In a real stack the radio's slot tick paces the loop, and `frames.get_nowait`
takes whatever has arrived.
"""

import math
import queue
import threading
from collections import deque

import numpy as np

from rt_tracker import Config, Slot, Tracker, receive_weights
from rt_tracker.simulation import Route, Scene, Simulator

USER = 7
SLOT_S = 125e-6
LATE_SLOTS = 4  # from the decision to the samples
SSB_PERIOD, SSB_SLOTS = 160, 2  # the MAC keeps these for synchronisation


def run_radio(radio: Simulator, requests: queue.Queue, frames: queue.Queue) -> None:
    """Send each slot, and return its echo. This thread never touches the tracker."""
    while (slot := requests.get()) is not None:
        weights = receive_weights(radio.config, slot.look_angle_rad)
        frames.put((slot, *radio.exchange(slot, weights)))


def main() -> None:
    config = Config(slot_period_s=SLOT_S, slot_pattern="DDDSU")
    corner = Route(time_s=[0, 1.03, 2], x_m=[-12, 4, 4], y_m=[25, 25, 40])
    radio = Simulator(config, {USER: corner}, Scene(rcs_dbsm="person"), seed=1)
    tracker = Tracker(config)
    tracker.add_user(USER, angle_rad=-0.45, range_m=28.0)

    requests: queue.Queue[Slot | None] = queue.Queue()
    frames: queue.Queue[tuple[Slot, np.ndarray, np.ndarray]] = queue.Queue()
    thread = threading.Thread(target=run_radio, args=(radio, requests, frames), daemon=True)
    thread.start()
    due: deque[int] = deque()
    for number in range(round(1.9 / SLOT_S)):
        time_s = number * SLOT_S
        while due and due[0] <= number:
            due.popleft()
            result = tracker.process(*frames.get(timeout=10))
            error = tracker.beam_angle(USER, time_s) - radio.truth(USER, time_s).angle_rad
            print(f"slot {number:5}  {result.status:9}  beam off by {math.degrees(error):+6.2f}°")
        if number % SSB_PERIOD >= SSB_SLOTS and (slot := tracker.slot_at(time_s)) is not None:
            requests.put(slot)
            due.append(number + LATE_SLOTS)
    requests.put(None)
    thread.join()


if __name__ == "__main__":
    main()
