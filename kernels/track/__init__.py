"""From detections to tracks. It reads no samples and no maps."""
