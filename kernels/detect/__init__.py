"""From a reduced frame to a list of detections. It knows gates and look angles, and no users."""
