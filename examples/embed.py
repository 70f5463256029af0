"""rt-tracker in a control loop. A simulated radio stands where your driver goes."""

import math

from rt_tracker import Config, Status, Tracker, receive_weights, transmit_weights
from rt_tracker.simulation import Route, Scene, Simulator

USER = 7


def main() -> None:
    config = Config()
    corner = Route(time_s=[0, 2.03, 4], x_m=[-20, 4, 4], y_m=[25, 25, 49])
    radio = Simulator(config, {USER: corner}, Scene(rcs_dbsm="car"), seed=1)

    tracker = Tracker(config)  # compiles, plans and allocates
    tracker.add_user(USER, angle_rad=-0.67, range_m=30.0)  # coarse values from beam alignment

    while (slot := tracker.next_slot()) is not None and slot.time_s < 3.9:
        samples, symbols = radio.exchange(slot, receive_weights(config, slot.look_angle_rad))
        result = tracker.process(slot, samples, symbols)
        if result.status == Status.LOST:
            print(f"user {result.user_id} is lost: align its beam again")

        soon_s = slot.time_s + 0.02  # data beams follow the user between its frames
        beam_rad = tracker.beam_angle(USER, soon_s)
        weights = transmit_weights(config, beam_rad)
        gain = abs(transmit_weights(config, radio.truth(USER, soon_s).angle_rad).conj() @ weights)
        print(
            f"{slot.time_s:6.3f} s  {result.status:9}  {result.range_m:5.1f} m  "
            f"beam {math.degrees(beam_rad):+6.2f}°  loss {-20 * math.log10(gain):5.2f} dB"
        )

    stats = tracker.stats()
    print(f"{stats.frames} frames, median latency {1e6 * stats.latency_percentile_s(50):.0f} µs")


if __name__ == "__main__":
    main()
